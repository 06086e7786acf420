"""Why a word has each of its candidate tags."""

import numpy as np

from hmmtag.common.arrays import Ints
from hmmtag.model.hmm import Kind
from hmmtag.model.inference import Inference
from hmmtag.model.words.candidates.binding import Origin
from hmmtag.model.words.candidates.lookup import Candidates


def candidate_sources(candidates: Candidates) -> list[str]:
    """By candidate: lexicon, headword, corpus or guesser; in an unsmoothed model, also model or fallback."""
    model, lists = candidates.model, candidates.lists
    inputs = model.training.get("inputs", {})
    listed = candidates.origins == Origin.LEXICON
    if model.kind is not Kind.TEXTBOOK:
        counted = False if model.entry_counts is None else model.entry_counts[candidates.entries] > 0
        others = np.where(counted, "corpus", "guesser")
        if headwords := model.vocabulary.rules.headwords:
            linked = headwords.shares_under(model.tag_ids, candidates.words).values_for(lists) > 0
            others = np.where(linked & candidates.linked()[lists.words], "headword", others)
    else:
        unlisted = {row[0] for row in model.training.get("unlisted", [])}
        listed |= (
            candidates.known
            & ("unlisted" in model.training)
            & np.array([word not in unlisted for word in candidates.words], bool)
        )
        others = np.where(candidates.known[lists.words], "corpus" if inputs else "model", "fallback")
    return list(np.where(listed[lists.words], "lexicon", others).tolist())


def word_sources(inference: Inference) -> Ints:
    """By token, the Origin of its candidates: an entry, a headword, the training text, or a guess."""
    candidates = inference.emissions
    assert isinstance(candidates, Candidates)
    listed = np.array(candidate_sources(candidates))[candidates.lists.starts[:-1]] == "lexicon"
    choices = Origin.LEXICON, Origin.HEADWORD, Origin.CORPUS
    origins = np.select([listed, candidates.linked(), candidates.known], choices, Origin.GUESS)
    return np.asarray(origins[inference.sentences.tokens])
