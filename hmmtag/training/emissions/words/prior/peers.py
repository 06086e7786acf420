"""Which of a dictionary's senses a text uses: those that the words most like this one have too.

`or` may be listed as a noun, but its peers `and` and `but` are not. The peers' own tags are uncertain as well, so the
vote is repeated. docs/methods.md has the formula.
"""

import numpy as np

from hmmtag.common.arrays import Floats, Ints, normalise_groups, normalise_rows, ragged_take, segment_ids, segment_sum
from hmmtag.engine.threads import ordered_map
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.training.emissions.words.data.corpus import Shard
from hmmtag.training.emissions.words.data.frame import Frame
from hmmtag.training.emissions.words.features.contexts import UNIT, principal_axes, profile, projected, unit_rows

NEIGHBOURS = 300  # the commonest words, whose presence beside a word describes it
NEIGHBOUR_TAGS = 64  # and the commonest tags
MOST_WORDS = 20_000  # rarer ones keep the beliefs that they came with
MOST_PEERS = 2000  # the commonest listed words
NEAREST = 20
TEMPERATURE = 0.1  # a peer's say falls by a factor of e for this much cosine
ROUNDS = 3
RARITY = 0.5  # how far a vote is read relative to the tag's overall share
FLOOR = 0.01
OWN_POWER = 0.3  # of what a listed word's spelling says
SOLE_CLAIM = 0.6  # the vote of a word for a tag that has no other words, as `to` for TO
# The share of the beliefs that a word came with which it keeps, by the number of peers, for a few make a poor vote.
PEER_COUNTS, KEPT_IF_LISTED, KEPT_IF_UNLISTED = (500, 1000), (0.7, 0.3), (0.9, 0.5)
_FEWEST_PEERS = 5 * NEAREST
_ROWS_AT_ONCE = 256


def peer_vote(frame: Frame, prior: TagLists, beliefs: TagLists, text: Shard, threads: int | None) -> TagLists:
    """`prior` is what spelling says, and `beliefs` what the vote of neighbours made of that, over the same lists."""
    usual = frame.usual_spellings
    frequencies = np.bincount(usual[text.tokens], minlength=len(usual)).astype(np.float64)
    members = np.argsort(-frequencies, kind="stable")[: min(MOST_WORDS, int(np.count_nonzero(frequencies)))]
    peers = members[frame.is_listed[members] & (frequencies[members] >= 2)][:MOST_PEERS]
    if len(peers) < _FEWEST_PEERS:
        return beliefs
    ranks = np.full(len(usual) + 1, -1)
    ranks[members] = np.arange(len(members))
    vectors = word_vectors(
        np.insert(usual[text.tokens], text.offsets, len(usual)), ranks, frequencies[members], beliefs, threads
    )
    voters = np.flatnonzero((prior.sizes > 1) & (ranks[usual] >= 0))
    nearest, says = nearest_peers(
        vectors[ranks[usual[voters]]], vectors[ranks[peers]], frame.folded[voters], frame.folded[peers], threads
    )

    starts, cells = ragged_take(prior.starts, voters)
    rows, tags = segment_ids(starts), prior.tags[cells]
    listed = frame.is_listed[voters][rows]
    own = (prior.values[cells] + 1e-9) ** np.where(listed, OWN_POWER, 1)
    roots, peer_lists = np.sqrt(frequencies), prior.take(peers)
    rivals = segment_sum(peer_lists.tags, roots[peers][peer_lists.words], len(frame.tags))[tags]
    claims = listed * SOLE_CLAIM * np.minimum(roots[usual[voters]][rows] / (rivals + 1), 1) ** 2
    values = np.where(frame.is_listed[prior.words], prior.values, beliefs.values)
    for _ in range(ROUNDS):
        held = np.zeros((len(peers), len(frame.tags)), np.float32)
        held[peer_lists.words, peer_lists.tags] = prior.with_values(values).take(peers).values
        overall = normalise_rows(held.sum(axis=0, dtype=np.float64) + 1)[tags]
        votes = (held[nearest[rows], tags[:, None]] * says[rows]).sum(axis=1)
        values[cells] = normalise_groups(rows, own * (votes + claims + FLOOR * overall) / overall**RARITY)
    kept = np.where(listed, *(np.interp(len(peers), PEER_COUNTS, own) for own in (KEPT_IF_LISTED, KEPT_IF_UNLISTED)))
    mixed = beliefs.values.copy()
    mixed[cells] = kept * mixed[cells] + (1 - kept) * values[cells]
    return beliefs.with_values(mixed)


def word_vectors(stream: Ints, ranks: Ints, frequencies: Floats, beliefs: TagLists, threads: int | None = 1) -> Floats:
    """By rank. The word after the last is the sentence boundary, which is a neighbour and has a tag of its own."""
    size, boundary = len(frequencies), len(ranks) - 1
    columns = np.append(np.where(ranks[:-1] < NEIGHBOURS, ranks[:-1], -1), NEIGHBOURS)
    masses = segment_sum(beliefs.tags, beliefs.values, 0)
    tag_columns = np.minimum(np.argsort(np.argsort(-masses, kind="stable")), NEIGHBOUR_TAGS)
    width = int(tag_columns.max()) + 2
    likely = beliefs.where(beliefs.values > 0.01)
    likely = TagLists.join(
        [likely._replace(tags=tag_columns[likely.tags]), TagLists(np.arange(2), np.array([width - 1]), np.ones(1))]
    )

    def profiles_of(side: tuple[Ints, Ints]) -> list[Floats]:
        own, other = side
        keys, counts = Tally.of((ranks[own] * (boundary + 1) + other)[ranks[own] >= 0])
        rows, neighbours = np.divmod(keys, boundary + 1)
        common = columns[neighbours] >= 0
        by_word = profile(rows[common], columns[neighbours[common]], counts[common], (size, NEIGHBOURS + 1))
        tagged = likely.take(neighbours)
        by_tag = segment_sum(
            rows[tagged.words] * width + tagged.tags, counts[tagged.words] ** 0.75 * tagged.values, size * width
        )
        return [by_word, unit_rows(np.sqrt(by_tag.reshape(size, width)))]

    before, after = ordered_map(profiles_of, [(stream[1:], stream[:-1]), (stream[:-1], stream[1:])], threads)
    profiles = np.hstack(before + after)
    return projected(profiles, *principal_axes(profiles, frequencies))


def nearest_peers(vectors: Floats, peers: Floats, own: Ints, theirs: Ints, threads: int | None) -> tuple[Ints, Floats]:
    """[word, NEAREST]: the closest peers, other than the word's own case variants, and their shares of its vote."""
    bits = len(peers).bit_length()

    def nearest(start: int) -> Ints:
        rows = slice(start, start + _ROWS_AT_ONCE)
        # With the peer's number in the low bits no two keys tie, and the commoner peer wins.
        distances = (vectors[rows] @ peers.T).astype(np.int32)
        distances *= -(1 << bits)
        distances += (2 * UNIT**2 << bits) + np.arange(len(peers), dtype=np.int32)
        np.putmask(distances, own[rows, None] == theirs, np.iinfo(np.int32).max)
        distances.partition(NEAREST, axis=1)
        return np.sort(distances[:, :NEAREST], axis=1)

    keys = np.concatenate(list(ordered_map(nearest, range(0, len(vectors) + 1, _ROWS_AT_ONCE), threads)))
    cosines = -(keys >> bits) / UNIT**2
    return keys & ((1 << bits) - 1), normalise_rows(np.exp((cosines - cosines[:, :1]) / TEMPERATURE))
