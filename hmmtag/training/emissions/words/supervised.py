"""A model from tagged text."""

from dataclasses import replace

import numpy as np

from hmmtag.common.arrays import normalise_rows
from hmmtag.model.hmm import Kind
from hmmtag.model.words.model import WordModel

from .data.counts import observed_counts
from .data.inputs import Inputs
from .estimate.relative import reestimated
from .estimate.smoothed import estimate_smoothed
from .features.evidence import dictionary_notes
from .initial.ascents import NO_TRIGRAMS
from .lexicon.framing import default_frame, textbook_frame


def estimate_from_tagged(inputs: Inputs, order: int, textbook: bool, has_end: bool, threads: int | None) -> WordModel:
    corpus, tags = inputs.corpus, sorted(inputs.corpus.tag_ids)
    if textbook:
        frame = textbook_frame(inputs, tags, has_end, order)
    else:
        frame = default_frame(inputs, tags, has_end, order, has_supervision=np.ones(len(inputs.words), bool))
        frame = replace(frame, notes=tuple(dictionary_notes(words.entries) for words in inputs.dictionaries))
    counts = observed_counts(corpus, tags, len(frame.words), has_end)
    frame.warn_of_denied(counts.entries)
    if not textbook:
        return estimate_smoothed(frame.with_spans(counts.transitions), counts, threads)
    lists = frame.obeying_lexicon(counts.entries)
    lists = lists.or_any_tag(lists.sizes == 0, len(tags))  # words never tagged
    blank = WordModel(
        kind=Kind.TEXTBOOK,
        tags=tags,
        vocabulary=frame.vocabulary(lists, with_classes=False),
        emissions=np.zeros(len(lists.tags)),
        transitions=normalise_rows(frame.allowed * 1.0),
        has_end=has_end,
        trigrams=NO_TRIGRAMS if order == 2 else None,
    )
    return reestimated(blank, counts.onto(lists), arc_emissions=False)
