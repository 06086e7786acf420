"""From the corpora, the lexicon and a model to start from, to the frame of a new model."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools
from hmmtag.common.entries import Entry
from hmmtag.common.span_tags import marks_spans
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.lexicon import Lexicon, lists_of, ranks_of
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.rules import OutOfVocabularyLexicon, Rules
from hmmtag.training.emissions.words.data.capitals import find_capitals
from hmmtag.training.emissions.words.data.frame import Frame, all_steps
from hmmtag.training.emissions.words.data.inputs import Inputs
from hmmtag.training.settings import Settings

from .coverage import report_lexicon, warn_of_twins
from .listing import is_attested, list_words, split_absent
from .token_classes import NO_TAG

log = logging.getLogger("hmmtag")

NO_CLASSES = (NO_TAG,) * 3
CAPITALS_SAMPLE = 2_000_000  # tokens


def frame_for(inputs: Inputs, settings: Settings) -> Frame:
    corpus, lexicon, init, tags = inputs.corpus, inputs.lexicon, inputs.init, _tags(inputs, settings)
    alone, size = not init and not inputs.tagged, len(inputs.words)
    if lexicon:
        report_lexicon(lexicon, inputs.words, corpus.word_counts(size), alone)
    if settings.textbook or settings.states:
        frame = textbook_frame(inputs, tags, settings.end_state, settings.order)
    else:
        has_supervision = np.arange(size) < (len(init.vocabulary.words) if init else 0)
        has_supervision |= inputs.tagged.tagged_words(size) if inputs.tagged else False
        requested_tags = settings.class_tags
        if "chars" in inputs.formats:
            if any(requested not in (None, NO_TAG) for requested in requested_tags):
                raise UsageError("--format chars takes no tag for punctuation, numbers or names; list them instead")
            requested_tags = NO_CLASSES
        frame = default_frame(inputs, tags, settings.end_state, settings.order, has_supervision, requested_tags)
    if lexicon and alone:
        warn_of_twins(frame, corpus.word_counts(len(frame.words)))
    if init:
        frame = replace(frame, allowed=frame.allowed & (init.transitions > 0), spans=init.spans)
        if not settings.textbook:
            frame = _also_listed(frame, init, init.vocabulary.listed)
    return frame


def _tags(inputs: Inputs, settings: Settings) -> list[str]:
    lexicon = inputs.lexicon
    if settings.states:
        return settings.state_names
    if not inputs.init:
        return list(
            _ids(sorted({*(lexicon.tags if lexicon else ()), *(inputs.tagged.tag_ids if inputs.tagged else ())}))
        )
    tags = inputs.init.tags
    if lexicon and lexicon.tags.isdisjoint(tags):
        raise HmmtagError(
            f"the lexicon's tags ({sample(sorted(lexicon.tags))}) are none of the model's ({sample(tags)})"
        )
    return tags


def _also_listed(frame: Frame, model: WordModel, words: Bools) -> Frame:
    """Hold some of a model's words, which come first in the frame, to the tags that they have there."""
    own = frame.emissions_of(model)
    own = own.where(
        np.append(words, np.zeros(len(frame.words) - len(words), bool))[own.words] & ~frame.is_listed[own.words]
    )
    covers_case = frame.covers_case or (model.vocabulary.covers_case and not frame.is_listed.any())
    return replace(frame, listed=frame.listed.plus(own.with_values(np.zeros(len(own.tags)))), covers_case=covers_case)


def bound_by(init: WordModel, frame: Frame) -> Frame:
    """A model without counts means its zeros: its words keep to the tags that emit them."""
    if init.trigrams or init.previous_tag_counts:
        log.warning("only the first-order tables of --init are used, and only their zeros kept; --textbook uses it all")
    own, listed = frame.emissions_of(init), frame.listed
    agreed = listed.where(own.positions(listed.words, listed.tags) >= 0)
    frame = replace(frame, listed=agreed.plus(listed.where((agreed.sizes == 0)[listed.words])))
    frame = _also_listed(frame, init, np.ones(len(init.vocabulary.words), bool))
    if not frame.is_listed.any():
        raise HmmtagError("the model given as --init has no emissions; add --lexicon")
    return frame


def textbook_frame(inputs: Inputs, tags: list[str], has_end: bool, order: int) -> Frame:
    """Every listed word is part of the vocabulary, and nothing is added."""
    lexicon, tag_ids = inputs.lexicon, _ids(tags)
    words = list(dict.fromkeys([*inputs.words, *lexicon.words_with(tag_ids)])) if lexicon else inputs.words
    listed = lexicon.tag_lists(words, tag_ids) if lexicon else TagLists.empty(len(words))
    return Frame(words, tags, listed, all_steps(len(tags), has_end), order, bool(lexicon and lexicon.covers_case))


def default_frame(
    inputs: Inputs,
    tags: list[str],
    has_end: bool,
    order: int,
    has_supervision: Bools,
    requested_tags: Sequence[str | None] = NO_CLASSES,
) -> Frame:
    """Of a large lexicon, the words that the text lacks go to the reserve. Token classes may add to the tags."""
    corpus, lexicon, init, words = inputs.corpus, inputs.lexicon, inputs.init, inputs.words
    inherited = init.vocabulary.rules if init else Rules()
    if (
        not lexicon
        and not inherited
        and (tuple(requested_tags) == NO_CLASSES or (has_supervision.all() and not any(requested_tags)))
    ):
        return textbook_frame(inputs, tags, has_end, order)
    given = lexicon or Lexicon([])
    answers = given.with_variants(words) if given.answers else {}
    if inherited.reserve or answers or not lexicon:
        lexicon = Lexicon([(inherited.reserve.entries(tags) if inherited.reserve else {}) | given.entries | answers])
        lexicon.covers_case = (
            init.vocabulary.covers_case if init and inherited else bool(given.entries) and given.covers_case
        )
        lexicon.answers = given.answers
    covers_case = lexicon.covers_case
    if marks_spans(tags) and any("-" in tag for tag in tags):
        if any(requested not in (None, NO_TAG) and requested not in tags for requested in requested_tags):
            raise HmmtagError(
                "span tags take no added tag; name one of them, such as O, for punctuation, numbers or names"
            )
        requested_tags = [requested or NO_TAG for requested in requested_tags]
    capitals = find_capitals(words, corpus.word_ids, corpus.sample(CAPITALS_SAMPLE))
    class_tags = inherited.classes and tuple(
        [tags[tag] for tag in inherited.classes.take(np.array([kind])).tags] for kind in range(len(NO_CLASSES))
    )
    listing = list_words(
        words,
        corpus.word_counts(len(words)),
        has_supervision,
        capitals,
        lexicon,
        tags,
        requested_tags,
        init is None,
        class_tags,
    )
    tags = sorted({*tags, *(tag for own in listing.class_tags for tag in own)})
    tag_ids = _ids(tags)
    joining, rest = split_absent(
        lexicon.in_order, corpus.word_ids, sum(map(bool, listing.entries)) - listing.ruled.sum()
    )
    joining = [word for word in joining if any(tag in tag_ids for tag in lexicon.entries[word])]
    words = [*words, *joining]
    entries: list[Entry] = [*listing.entries, *(lexicon.entries[word] for word in joining)]
    classes = lists_of([dict.fromkeys(own, 0.0) for own in listing.class_tags], tag_ids)
    openers = inherited.openers or (bool(lexicon.entries) and not covers_case)
    attested = (
        inherited.attested
        if init and inherited
        else is_attested(given, inputs.words, capitals, corpus.word_counts(len(inputs.words)))
    )
    return Frame(
        words,
        tags,
        lists_of(entries, tag_ids),
        all_steps(len(tags), has_end),
        order,
        covers_case,
        rules=Rules(
            OutOfVocabularyLexicon.of(rest, tag_ids), classes if len(classes.tags) else None, openers, attested
        ),
        ruled=np.append(listing.ruled, np.zeros(len(joining), bool)),
        answers=ranks_of([answers.get(word, {}) for word in words], tag_ids) if answers else None,
        capitals=capitals,
    )


def _ids(tags: list[str]) -> dict[str, int]:
    if len(tags) > limits.TAGS:
        raise HmmtagError(
            f"the inputs have {len(tags):,} tags between them, over the limit of {limits.TAGS:,}; "
            "merge some with --tag-map"
        )
    return {tag: index for index, tag in enumerate(tags)}
