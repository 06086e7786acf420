"""From the corpora, the lexicon and a model to start from, to the words and tags of a new model."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, appended
from hmmtag.common.entries import Entry
from hmmtag.common.span_tags import marks_spans
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.lexicon import Lexicon, lists_of
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.candidates.rules import OutOfVocabularyLexicon, Rules
from hmmtag.model.words.model import WordModel
from hmmtag.training.settings import NO_TAG, Settings
from hmmtag.training.words.estimate.add_k import with_unknown_word
from hmmtag.training.words.inputs.data import TrainingData

from .coverage import check_coverage, report_lexicon, warn_of_gaps, warn_of_twins
from .missing_classes import missing_classes, with_classes
from .tag_dictionary import is_attested, list_words, split_absent
from .vocabulary import TrainingVocabulary, find_capitals

log = logging.getLogger("hmmtag")

NO_CLASSES = (NO_TAG,) * 3
CAPITALS_SAMPLE = 2_000_000  # tokens


def vocabulary_for_em(data: TrainingData, settings: Settings) -> TrainingVocabulary:
    """Return the words and tags of the new model, and the tags that each word may take."""
    plain, headwords = settings.textbook or settings.states or "chars" in data.formats, None
    if not plain:
        from .headwords import with_linked_lexicon

        data, headwords = with_linked_lexicon(data, settings.headwords)
    corpus, lexicon, init, tags = data.corpus, data.lexicon, data.init, _tags(data, settings)
    alone, size = not init and not data.tagged, len(data.words)
    if lexicon:
        listed = report_lexicon(lexicon, data.words, corpus.word_counts(size))
        if alone:
            check_coverage(lexicon, headwords, data.words, listed, corpus.word_counts(size))
    if settings.textbook or settings.states:
        vocabulary = textbook_vocabulary(data, tags, bool(settings.add_k))
    else:
        has_supervision = np.arange(size) < (len(init.vocabulary.words) if init else 0)
        has_supervision |= data.tagged.tagged_words(size) if data.tagged else False
        requested_tags = settings.class_tags
        if "chars" in data.formats:
            if any(requested not in (None, NO_TAG) for requested in requested_tags):
                raise UsageError("--format chars takes no tag for punctuation, numbers or names; list them instead")
            requested_tags = NO_CLASSES
        vocabulary = default_vocabulary(data, tags, has_supervision, requested_tags)
        vocabulary = replace(vocabulary, rules=replace(vocabulary.rules, headwords=headwords))
    if lexicon and alone:
        frequencies = corpus.word_counts(len(vocabulary.words))
        warn_of_twins(vocabulary, frequencies)
        if not plain:
            if added := missing_classes(vocabulary, frequencies, data.tag_map):
                vocabulary = with_classes(vocabulary, added)
            warn_of_gaps(vocabulary, frequencies)
    return _also_listed(vocabulary, init, init.vocabulary.listed) if init and not settings.textbook else vocabulary


def _tags(data: TrainingData, settings: Settings) -> list[str]:
    listed = {*(data.lexicon.tags if data.lexicon else ()), *data.soft_lexicon_tags}
    if settings.states:
        return settings.state_names
    if not data.init:
        return list(_ids(sorted(listed.union(data.tagged.tag_ids if data.tagged else ()))))
    tags = data.init.tags
    if listed and listed.isdisjoint(tags):
        raise HmmtagError(f"the lexicon's tags ({sample(sorted(listed))}) are none of the model's ({sample(tags)})")
    return tags


def _also_listed(vocabulary: TrainingVocabulary, model: WordModel, words: Bools) -> TrainingVocabulary:
    """Hold some of a model's words, which come first, to the tags that they have there."""
    emitted = vocabulary.emissions_of(model)
    held = appended(words, np.zeros(len(vocabulary.words) - len(words), bool)) & ~vocabulary.is_listed
    emitted = emitted.where(held[emitted.words])
    covers_case = vocabulary.covers_case or (model.vocabulary.covers_case and not vocabulary.is_listed.any())
    listed = vocabulary.listed.plus(emitted.with_values(np.zeros(len(emitted.tags))))
    return replace(vocabulary, listed=listed, covers_case=covers_case)


def with_zeros_of(init: WordModel, vocabulary: TrainingVocabulary) -> TrainingVocabulary:
    """The zero emissions of a plain --init model are hard constraints, unless they leave a listed word no tag."""
    if init.trigrams or init.previous_tag_counts:
        log.warning("only the first-order tables of --init are used, and only their zeros kept; --textbook uses it all")
    listed = vocabulary.listed
    agreed = listed.where(vocabulary.emissions_of(init).positions(listed.words, listed.tags) >= 0)
    vocabulary = replace(vocabulary, listed=agreed.plus(listed.where((agreed.sizes == 0)[listed.words])))
    vocabulary = _also_listed(vocabulary, init, np.ones(len(init.vocabulary.words), bool))
    if not vocabulary.is_listed.any():
        raise HmmtagError("the model given as --init has no emissions; add --lexicon")
    return vocabulary


def textbook_vocabulary(data: TrainingData, tags: list[str], is_open: bool = False) -> TrainingVocabulary:
    """Every listed word is part of it. If it is open, one more word stands for all others."""
    lexicon, tag_ids = data.lexicon, _ids(tags)
    words = list(dict.fromkeys([*data.words, *lexicon.words_with(tag_ids)])) if lexicon else data.words
    listed = lexicon.tag_lists(words, tag_ids) if lexicon else TagLists.empty(len(words))
    vocabulary = TrainingVocabulary(words, tags, listed, bool(lexicon and lexicon.covers_case))
    return with_unknown_word(vocabulary) if is_open else vocabulary


def default_vocabulary(
    data: TrainingData, tags: list[str], has_supervision: Bools, requested_tags: Sequence[str | None] = NO_CLASSES
) -> TrainingVocabulary:
    """Build the vocabulary and the tag dictionary. Listed words that the text lacks are stored apart."""
    corpus, init, words = data.corpus, data.init, data.words
    inherited, frequencies = init.vocabulary.rules if init else Rules(), corpus.word_counts(len(words))
    no_classes = tuple(requested_tags) == NO_CLASSES or (has_supervision.all() and not any(requested_tags))
    if not data.lexicon and not inherited and no_classes:
        return textbook_vocabulary(data, tags)
    lexicon = _whole_lexicon(data, tags)
    if marks_spans(tags) and any("-" in tag for tag in tags):
        if any(requested not in (None, NO_TAG, *tags) for requested in requested_tags):
            raise HmmtagError(
                "span tags take no added tag; name one of them, such as O, for punctuation, numbers or names"
            )
        requested_tags = [requested or NO_TAG for requested in requested_tags]
    capitals = find_capitals(words, corpus.word_ids, corpus.sample(CAPITALS_SAMPLE))
    class_tags = inherited.classes and tuple(
        [tags[tag] for tag in inherited.classes.take(np.array([kind])).tags] for kind in range(len(NO_CLASSES))
    )
    listing = list_words(
        words, frequencies, has_supervision, capitals, lexicon, tags, requested_tags, init is None, class_tags
    )
    tags = sorted(set(tags).union(*listing.class_tags))
    tag_ids, listed_count = _ids(tags), sum(map(bool, listing.entries)) - listing.by_token_class.sum()
    joining, rest = split_absent(lexicon.in_order, corpus.word_ids, listed_count)
    joining = [word for word in joining if any(tag in tag_ids for tag in lexicon.entries[word])]
    entries: list[Entry] = [*listing.entries, *(lexicon.entries[word] for word in joining)]
    classes = lists_of([dict.fromkeys(found, 0.0) for found in listing.class_tags], tag_ids)
    rules = Rules(
        OutOfVocabularyLexicon.of(rest, tag_ids),
        classes if len(classes.tags) else None,
        inherited.openers or (bool(lexicon.entries) and not lexicon.covers_case),
        inherited.attested if inherited else is_attested(data.lexicon or Lexicon([]), words, capitals, frequencies),
    )
    by_token_class = appended(listing.by_token_class, np.zeros(len(joining), bool))
    listed = lists_of(entries, tag_ids)
    return TrainingVocabulary([*words, *joining], tags, listed, lexicon.covers_case, rules, by_token_class, capitals)


def _whole_lexicon(data: TrainingData, tags: list[str]) -> Lexicon:
    """The given entries, with the answers' case variants and the out-of-vocabulary entries of --init."""
    given, init = data.lexicon or Lexicon([]), data.init
    inherited = init.vocabulary.rules if init else Rules()
    if data.lexicon and not inherited.out_of_vocabulary and not given.answers:
        return given
    kept = inherited.out_of_vocabulary.entries(tags) if inherited.out_of_vocabulary else {}
    lexicon = Lexicon([kept | given.entries | given.with_variants(data.words)])
    lexicon.covers_case = (
        init.vocabulary.covers_case if init and inherited else bool(given.entries) and given.covers_case
    )
    lexicon.answers = given.answers
    return lexicon


def _ids(tags: list[str]) -> dict[str, int]:
    if len(tags) > limits.TAGS:
        raise HmmtagError(
            f"the inputs have {len(tags):,} tags between them, over the limit of {limits.TAGS:,}; "
            "merge some with --tag-map"
        )
    return {tag: index for index, tag in enumerate(tags)}
