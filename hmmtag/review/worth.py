"""How many tokens an answer about each word is likely to correct.

A model is sure of its worst mistakes, for the word list gave it no choice. So the signs used here come from outside
the word's entry: the tags of the words that behave like it, and the tags that fit between its neighbours.
"""

import numpy as np

from hmmtag.common.arrays import Floats, Ints, look_up, normalise_rows, segment_sum
from hmmtag.common.words import lower_case
from hmmtag.model.words.rules import token_classes
from hmmtag.training.words.word_vectors import NEAREST, nearest_peers, word_vectors

from .survey import Survey

CANDIDATES = 3000  # the commonest words
_SURE_FORM = 0.6
_WEIGHED_TAGS = 64
# Logistic regression for the share of a word's tokens that an answer corrects; see benchmarks/question_weights.py.
WEIGHTS = {
    "bias": -1.94,
    "unlisted": 0.88,
    "no word": -1.28,
    "capital": -0.93,
    "mixed": 4.16,
    "peers": -2.06,
    "neighbours": 0.89,
    "openness": -0.14,
    "inflection": 1.38,
}


def worth(survey: Survey) -> Floats:
    """By word."""
    words, found = signs(survey)
    result = np.zeros(len(survey.names))
    result[words] = survey.counts[words] / (1 + np.exp(-sum(WEIGHTS[name] * found[name] for name in WEIGHTS)))
    return result


def signs(survey: Survey) -> tuple[Ints, dict[str, Floats]]:
    """The commonest words, and for each the signs that its tags are wrong."""
    model, size = survey.model, len(survey.names)
    frequencies = np.bincount(survey.words, minlength=size).astype(np.float64)
    words = np.argsort(-frequencies, kind="stable")[: min(CANDIDATES, int(np.count_nonzero(frequencies)))]
    tag_shares = survey.shares.take(words)
    shares = np.zeros((len(words), len(model.tags)), np.float32)
    shares[tag_shares.words, tag_shares.tags] = tag_shares.values
    vocabulary, ids = model.vocabulary, look_up([survey.names[word] for word in words.tolist()], model.vocabulary.ids)
    listed = np.append(vocabulary.listed, False)[ids]
    wordlike = token_classes([survey.names[word] for word in words.tolist()]) < 0
    peer_shares = _peers(survey, words, frequencies[words], shares)
    tag_words = np.bincount(survey.shares.tags, survey.shares.values, len(model.tags))
    openness = np.log((tag_words + 1) / (np.bincount(survey.tags, minlength=len(model.tags)) + 1))
    return words, {
        "bias": np.ones(len(words)),
        "unlisted": (~listed & wordlike) * 1.0,
        "no word": ~wordlike * 1.0,
        "capital": np.array([survey.names[word] != lower_case(survey.names[word]) for word in words.tolist()]) * 1.0,
        "mixed": 1 - tag_shares.maxima(),
        "peers": np.minimum(shares, peer_shares).sum(axis=1),
        "inflection": listed * _as_inflection(survey, words, shares),
        "neighbours": _misfit(survey)[words],
        "openness": segment_sum(
            tag_shares.words, tag_shares.values * openness[tag_shares.tags], len(words)
        ),  # its tags' words per token
    }


def _as_inflection(survey: Survey, words: Ints, shares: Floats) -> Floats:
    """P(the word is a form of another headword, by a rule of inflection, and has none of the tags that it gets)."""
    if not (headwords := survey.model.vocabulary.rules.headwords):
        return np.zeros(len(words))
    links, ids = headwords.describe([survey.names[word] for word in words.tolist()]), survey.model.tag_ids
    denied = ([link for link in found if not row[ids[link.tag]]] for row, found in zip(shares, links, strict=True))
    return np.array([sum(link.as_form for link in found if link.as_form > _SURE_FORM) for found in denied], float)


def _peers(survey: Survey, words: Ints, frequencies: Floats, shares: Floats) -> Floats:
    """[word, tag]: the tags of each word's peers."""
    if len(words) <= NEAREST + 1:
        return shares
    ranks = np.full(len(survey.names) + 1, -1)
    ranks[words] = np.arange(len(words))
    stream = np.insert(survey.words, survey.text.offsets, len(survey.names))
    vectors = word_vectors(stream, ranks, frequencies, survey.shares)
    nearest, neighbour_weights = nearest_peers(vectors, vectors, words, words, 1)
    votes = sum(shares[nearest[:, place]] * neighbour_weights[:, place, None] for place in range(NEAREST))
    return np.asarray(votes)


def _misfit(survey: Survey) -> Floats:
    """By word, how much better another tag would fit between its neighbours' tags, as a mean log ratio."""
    width, offsets = survey.model.width, survey.text.offsets
    tags, words = np.insert(survey.tags, offsets, width - 1).astype(np.int64), np.insert(survey.words, offsets, -1)
    inner = np.flatnonzero(words >= 0)
    # Each word weighs the root of its count, so that a frequent one cannot make its own tag fit.
    weights = np.append(np.bincount(survey.words) ** -0.5, 1)[words[inner]]
    sizes = np.bincount(survey.tags, minlength=width)
    commonest = np.argsort(-sizes, kind="stable")[: min(_WEIGHED_TAGS, int(np.count_nonzero(sizes)))]
    current, best = np.zeros(len(survey.names)), np.zeros((len(survey.names), len(commonest)))
    for shift in (-1, 1):
        beside = tags[inner + shift]
        counts = segment_sum(tags[inner] * width + beside, weights, width * width).reshape(width, width)
        logs = np.log(normalise_rows(counts + 3 * normalise_rows(counts.sum(axis=0) + 1)))
        current += segment_sum(words[inner], logs[tags[inner], beside], len(current))
        for column, tag in enumerate(commonest.tolist()):
            best[:, column] += segment_sum(words[inner], logs[tag, beside], len(current))
    misfit: Floats = np.clip(
        (best.max(axis=1) - current) / (np.bincount(survey.words, minlength=len(current)) + 3), -1, 1
    )
    return misfit
