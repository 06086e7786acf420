"""Why a word has each of its candidate tags."""

import numpy as np

from hmmtag.arrays import look_up
from hmmtag.model.candidates import Candidates
from hmmtag.model.lexicon import Lexicon


def candidate_sources(candidates: Candidates, lexicon: Lexicon | None) -> list[str]:
    """By candidate: lexicon, corpus or guesser or, in an unsmoothed model, also model or fallback."""
    model, lists = candidates.model, candidates.lists
    vocabulary, inputs = model.vocabulary, model.training.get("inputs", {})
    ids = look_up(candidates.words, vocabulary.ids)
    if vocabulary.covers_case:
        ids = np.where(ids < 0, look_up([word.lower() for word in candidates.words], vocabulary.ids), ids)
    listed = np.append(vocabulary.listed, False)[ids]
    if lexicon:
        listed |= lexicon.tag_lists(candidates.words, model.tag_ids).sizes > 0
    if model.guesser:
        counted = False if model.entry_counts is None else model.entry_counts[candidates.entries] > 0
        others = np.where(counted, "corpus", "guesser")
    else:
        unlisted = {row[0] for row in model.training.get("unlisted", [])}
        listed |= (
            candidates.known
            & ("unlisted" in model.training)
            & np.array([word not in unlisted for word in candidates.words])
        )
        others = np.where(candidates.known[lists.words], "corpus" if inputs else "model", "fallback")
    return list(np.where(listed[lists.words], "lexicon", others).tolist())
