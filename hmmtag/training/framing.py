"""From the corpora, the lexicon and a model to start from, to the frame of a new model."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hmmtag.arrays import Bools, Floats, number
from hmmtag.entries import Entry
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Model
from hmmtag.model.lexicon import Lexicon, lists_of, ranks_of
from hmmtag.model.rules import Reserve, Rules, token_classes
from hmmtag.model.spans import marks_spans
from hmmtag.model.sparse import TagLists
from hmmtag.text import plural, sample

from .capitals import find_capitals
from .corpus import Corpus
from .frame import Frame, all_steps
from .listing import list_words, split_absent
from .token_classes import NO_TAG

log = logging.getLogger("hmmtag")

NO_CLASSES = (NO_TAG,) * 3
CAPITALS_SAMPLE = 2_000_000  # tokens
LEAST_COVERAGE = 0.03  # of the words of the text; a list with less was misread, or is of another language
LOW_COVERAGE = 0.2
_TAGS_SHOWN = 20


def textbook_frame(corpus: Corpus, tags: list[str], lexicon: Lexicon | None, has_end: bool, order: int) -> Frame:
    """Every listed word is part of the vocabulary, and nothing is added."""
    if lexicon:
        number(lexicon.words_with(set(tags)), corpus.word_ids)
    words, tag_ids = list(corpus.word_ids), _ids(tags)
    listed = lexicon.tag_lists(words, tag_ids) if lexicon else TagLists.empty(len(words))
    return Frame(words, tags, listed, all_steps(len(tags), has_end), order, bool(lexicon and lexicon.covers_case))


def default_frame(
    corpus: Corpus,
    tags: list[str],
    lexicon: Lexicon | None,
    has_end: bool,
    order: int,
    taught: Bools,
    wishes: Sequence[str | None] = NO_CLASSES,
    init: Model | None = None,
) -> Frame:
    """Of a large lexicon, the words that the text lacks go to the reserve. Token classes may add to the tags."""
    inherited = init.vocabulary.rules if init else Rules()
    if not lexicon and not inherited and (tuple(wishes) == NO_CLASSES or (taught.all() and not any(wishes))):
        return textbook_frame(corpus, tags, None, has_end, order)
    words = list(corpus.word_ids)
    if init and inherited.reserve:
        lexicon = Lexicon([inherited.reserve.entries(tags) | (lexicon.entries if lexicon else {})])
    covers_case = lexicon.covers_case if lexicon else False
    lexicon = lexicon or Lexicon([])
    if marks_spans(tags) and any("-" in tag for tag in tags):
        if any(wish not in (None, NO_TAG) and wish not in tags for wish in wishes):
            raise HmmtagError(
                "span tags take no added tag; name one of them, such as O, for punctuation, numbers or names"
            )
        wishes = [wish or NO_TAG for wish in wishes]
    capitals = find_capitals(words, corpus.word_ids, corpus.sample(CAPITALS_SAMPLE))
    class_tags = inherited.classes and tuple(
        [tags[tag] for tag in inherited.classes.take(np.array([kind])).tags] for kind in range(len(NO_CLASSES))
    )
    listing = list_words(
        words, corpus.word_counts(len(words)), taught, capitals, lexicon, tags, wishes, init is None, class_tags
    )
    tags = sorted({*tags, *(tag for own in listing.class_tags for tag in own)})
    tag_ids = _ids(tags)
    joining, rest = split_absent(
        lexicon.entries, corpus.word_ids, sum(map(bool, listing.entries)) - listing.ruled.sum()
    )
    joining = [word for word in joining if any(tag in tag_ids for tag in lexicon.entries[word])]
    number(joining, corpus.word_ids)
    entries: list[Entry] = [*listing.entries, *(lexicon.entries[word] for word in joining)]
    classes = lists_of([dict.fromkeys(own, 0.0) for own in listing.class_tags], tag_ids)
    openers = inherited.openers or (bool(lexicon.entries) and not covers_case)
    return Frame(
        list(corpus.word_ids),
        tags,
        lists_of(entries, tag_ids),
        all_steps(len(tags), has_end),
        order,
        covers_case,
        rules=Rules(Reserve.of(rest, tag_ids), classes if len(classes.tags) else None, openers),
        ruled=np.append(listing.ruled, np.zeros(len(joining), bool)),
        spelled_out=np.array([word in lexicon.entries for word in corpus.word_ids], bool),
        capitals=capitals,
        ranks=ranks_of(entries, tag_ids) if lexicon.is_ranked else None,
    )


def _ids(tags: list[str]) -> dict[str, int]:
    return {tag: index for index, tag in enumerate(tags)}


def report_lexicon(lexicon: Lexicon, words: list[str], frequencies: Floats, alone: bool) -> None:
    """Say what was read and how well it fits the text. A lexicon that is `alone` is all there is to learn from."""
    sizes = sorted(lexicon.tag_sizes.items(), key=lambda item: (-item[1], item[0]))
    listed = np.array([word in lexicon.entries or word.lower() in lexicon.entries for word in words], bool)
    covered = frequencies[listed].sum() / frequencies.sum()
    log.info(
        f"the lexicon has {plural(len(lexicon.entries), 'word')} and {plural(len(sizes), 'tag')}, "
        f"and covers {covered:.1%} of the tokens"
    )
    more = f", and {len(sizes) - _TAGS_SHOWN:,} more" if len(sizes) > _TAGS_SHOWN else ""
    log.info("words by tag: " + ", ".join(f"{tag} {size:,}" for tag, size in sizes[:_TAGS_SHOWN]) + more)
    if not alone:
        return
    lettered = frequencies * (token_classes(words) < 0)
    covered = lettered[listed].sum() / lettered.sum() if lettered.any() else covered
    if covered < LEAST_COVERAGE:
        commonest = [words[word] for word in np.argsort(-lettered * ~listed, kind="stable")[:5]]
        raise HmmtagError(
            f"the lexicon covers only {covered:.1%} of the corpus's words: it has {sample(list(lexicon.entries), 3)} "
            f"and lacks {sample(commonest)}; check that it was read in the right layout and is of the same language"
        )
    if covered < LOW_COVERAGE:
        log.warning(
            f"the lexicon covers only {covered:.1%} of the corpus; check that they match in language and tokens"
        )


def warn_of_twins(frame: Frame, frequencies: Floats) -> None:
    listed = frame.listed.where((frequencies > 0)[frame.listed.words] & frame.from_lexicon[frame.listed.words])
    words = listed.words[np.argsort(listed.tags, kind="stable")]
    sizes = np.bincount(listed.tags, minlength=len(frame.tags))
    groups = defaultdict(list)
    for tag, own in zip(frame.tags, np.split(words, np.cumsum(sizes)), strict=False):
        if len(own):
            groups[own.tobytes()].append(tag)
    if twins := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        log.warning(
            f"the lexicon cannot tell apart {'; '.join(twins[:5])}{'; ...' if len(twins) > 5 else ''}: they have "
            "the same words in this corpus; list a word that has only one of them"
        )
