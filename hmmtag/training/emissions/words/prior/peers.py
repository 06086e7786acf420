"""k-nearest-neighbour label propagation over distributional word vectors, to find a dictionary's rare senses.

`or` may be listed as a noun, but its peers `and` and `but` are not. docs/methods.md has the formula.
"""

import numpy as np

from hmmtag.common.arrays import normalise_groups, normalise_rows, ragged_take, segment_ids, segment_sum
from hmmtag.model.sparse import TagLists
from hmmtag.training.emissions.words.features.similarity import NEAREST, nearest_peers, word_vectors

from .inputs import PriorInputs

MOST_WORDS = 20_000  # rarer ones keep their prior
MOST_PEERS = 2000  # the commonest listed words
ROUNDS = 3
TAG_FREQUENCY_EXPONENT = 0.5  # of the tag's marginal, by which the peers' mean is divided
FLOOR = 0.01
SPELLING_EXPONENT = 0.3  # for a listed word
# The weight that stays on the earlier prior, by the number of peers, for a few make a poor estimate.
PEER_COUNTS, KEPT_IF_LISTED, KEPT_IF_UNLISTED = (500, 1000), (0.7, 0.3), (0.9, 0.75)
_FEWEST_PEERS = 5 * NEAREST


def update(inputs: PriorInputs, prior: TagLists, weight: float) -> TagLists:
    vocabulary, text, spelling, threads = inputs.vocabulary, inputs.text, inputs.from_spelling, inputs.threads
    if inputs.is_attested:
        return prior
    beliefs, usual, tag_count = inputs.with_counts(prior), vocabulary.usual_spellings, len(vocabulary.tags)
    frequencies = np.bincount(usual[text.tokens], minlength=len(usual)).astype(np.float64)
    members = np.argsort(-frequencies, kind="stable")[: min(MOST_WORDS, int(np.count_nonzero(frequencies)))]
    peers = members[vocabulary.is_listed[members] & (frequencies[members] >= 2)][:MOST_PEERS]
    if len(peers) < _FEWEST_PEERS:
        return beliefs
    ranks = np.full(len(usual) + 1, -1)
    ranks[members] = np.arange(len(members))
    stream = np.insert(usual[text.tokens], text.offsets, len(usual))
    vectors = word_vectors(stream, ranks, frequencies[members], beliefs, threads)
    ambiguous, folded = np.flatnonzero((prior.sizes > 1) & (ranks[usual] >= 0)), vocabulary.folded
    nearest, neighbour_weights = nearest_peers(
        vectors[ranks[usual[ambiguous]]], vectors[ranks[peers]], folded[ambiguous], folded[peers], threads
    )

    starts, cells = ragged_take(prior.starts, ambiguous)
    rows, tags = segment_ids(starts), prior.tags[cells]
    listed = vocabulary.is_listed[ambiguous][rows]
    from_spelling = (spelling.values[cells] + 1e-9) ** np.where(listed, SPELLING_EXPONENT, 1)
    roots, peer_lists = np.sqrt(frequencies), prior.take(peers)
    tag_masses = segment_sum(peer_lists.tags, roots[peers][peer_lists.words], tag_count)[tags]
    self_votes = (
        listed * inputs.weights["sole_word"] * np.minimum(roots[usual[ambiguous]][rows] / (tag_masses + 1), 1) ** 2
    )
    values = np.where(vocabulary.is_listed[prior.words], spelling.values, beliefs.values)
    for _ in range(ROUNDS):
        labels = np.zeros((len(peers), tag_count), np.float32)
        labels[peer_lists.words, peer_lists.tags] = prior.with_values(values).take(peers).values
        marginal = normalise_rows(labels.sum(axis=0, dtype=np.float64) + 1)[tags]
        votes = (labels[nearest[rows], tags[:, None]] * neighbour_weights[rows]).sum(axis=1)
        scores = from_spelling * (votes + self_votes + FLOOR * marginal) / marginal**TAG_FREQUENCY_EXPONENT
        values[cells] = normalise_groups(rows, scores)
    kept = np.where(listed, *(np.interp(len(peers), PEER_COUNTS, ends) for ends in (KEPT_IF_LISTED, KEPT_IF_UNLISTED)))
    mixed = beliefs.values.copy()
    mixed[cells] = kept**weight * mixed[cells] + (1 - kept**weight) * values[cells]
    return beliefs.with_values(mixed)
