"""The counts that every estimator reads, whether they were observed or expected."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, look_up, segment_ids, segment_sum
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.histories import HistoryKeys
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.inputs.corpus import Corpus, Shard

_DENSE_CELLS = 1 << 24


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Keys are as in WordModel, with positions in `entries` for entries. A tally that is None was not gathered."""

    entries: TagLists
    transitions: Floats
    trigrams: Tally | None = None
    arcs: Tally | None = None  # entry * width + previous tag
    word_bigrams: Tally | None = None
    lexicalised_trigrams: Tally | None = None  # of tagged text only

    @property
    def width(self) -> int:
        return len(self.transitions)

    @property
    def tallies(self) -> tuple[Tally | None, ...]:
        return self.trigrams, self.arcs, self.word_bigrams, self.lexicalised_trigrams

    def scaled(self, factor: float) -> "Counts":
        tallies = (tally and tally.scaled(factor) for tally in self.tallies)
        return Counts(self.entries.with_values(self.entries.values * factor), self.transitions * factor, *tallies)

    def onto(self, lists: TagLists) -> "Counts":
        """The same counts under the entries of other lists, less those that the lists lack."""
        if lists.tags is self.entries.tags:
            return self
        size, new_size = len(self.entries.tags) + 1, len(lists.tags) + 1
        moved = appended(lists.positions(self.entries.words, self.entries.tags), new_size - 1)
        values = np.zeros(new_size)
        values[moved[:-1]] = self.entries.values
        arcs, pairs = self.arcs, self.word_bigrams
        if arcs:
            entries = moved[arcs.keys // self.width]
            arcs = Tally(entries * self.width + arcs.keys % self.width, arcs.counts).where(entries >= 0)
        if pairs:
            left, right = moved[pairs.keys // size], moved[pairs.keys % size]
            pairs = Tally(left * new_size + right, pairs.counts).where((left >= 0) & (right >= 0))
        histories = self.lexicalised_trigrams and HistoryKeys(self.width, size).moved(self.lexicalised_trigrams, moved)
        return replace(
            self, entries=lists.with_values(values[:-1]), arcs=arcs, word_bigrams=pairs, lexicalised_trigrams=histories
        )

    def plus(self, other: "Counts") -> "Counts":
        """The sum of counts over the same word ids."""
        if other.entries.tags is self.entries.tags:
            entries, first, second = self.entries.with_values(self.entries.values + other.entries.values), self, other
        else:
            entries = self.entries.plus(other.entries)
            first, second = self.onto(entries), other.onto(entries)
        tallies = zip(first.tallies, second.tallies, strict=True)
        return Counts(
            entries,
            self.transitions + other.transitions,
            *(Tally.total([a, b]) if a and b else a or b for a, b in tallies),
        )

    def neighbours(self, following: bool) -> Tally:
        """From the word bigrams: entry * width + the tag after it, or before it."""
        assert self.word_bigrams
        tags = appended(self.entries.tags, self.width - 1)
        left, right = np.divmod(self.word_bigrams.keys, len(tags))
        entry, other = (left, right) if following else (right, left)
        words = entry < len(tags) - 1
        return Tally.of((entry * self.width + tags[other])[words], self.word_bigrams.counts[words])


def observed_counts(corpus: Corpus, tags: list[str], word_count: int, has_end: bool) -> Counts:
    """Count tagged text, numbering its tags as in `tags`. An event that involves an untagged token is left out."""
    stretches = _tagged_stretches(corpus, tags)
    return reduce(Counts.plus, (count_tags(shard, ids, len(tags), word_count, has_end) for shard, ids in stretches))


def observed_entries(corpus: Corpus, tags: list[str], word_count: int) -> TagLists:
    """Return the entries of `observed_counts` alone."""
    return reduce(TagLists.plus, (_entries(shard, ids, word_count) for shard, ids in _tagged_stretches(corpus, tags)))


def _tagged_stretches(corpus: Corpus, tags: list[str]) -> Iterator[tuple[Shard, Ints]]:
    renumbered = appended(look_up(corpus.tag_ids, {tag: index for index, tag in enumerate(tags)}), -1)
    for shard in corpus.stretches():
        assert shard.tags is not None
        yield shard, renumbered[shard.tags]


def _entries(shard: Shard, tags: Ints, word_count: int) -> TagLists:
    tagged = tags >= 0
    return TagLists.of(shard.tokens[tagged], tags[tagged], None, word_count)


def counts_of(model: WordModel, word_count: int) -> Counts:
    """The counts that a default model was estimated from, over word ids that start with its own."""
    assert model.word_bigram_counts and model.entry_counts is not None
    vocabulary, pairs = model.vocabulary, model.word_bigram_counts.tally
    if model.trigrams:  # the pairs of words may be only those that recur
        keys, counts = model.trigrams.tally
        transitions = segment_sum(keys % model.width**2, counts, model.width**2).reshape(model.width, -1)
    else:
        assert model.tag_counts is not None
        totals = appended(segment_sum(vocabulary.tags, model.entry_counts, len(model.tags)), model.tag_counts[-1])
        transitions = model.transitions * totals[:, None]
    entries = vocabulary.lists(model.entry_counts)
    words = np.arange(word_count)
    seen = entries.where(entries.values > 0).take(np.where(words < len(vocabulary.words), words, -1))
    return Counts(
        entries,
        transitions,
        model.trigrams and model.trigrams.tally,
        None,
        pairs,
        model.lexicalised_trigram_counts and model.lexicalised_trigram_counts.tally,
    ).onto(seen)


def count_tags(shard: Shard, tags: Ints, tag_count: int, word_count: int, has_end: bool) -> Counts:
    width, tagged = tag_count + 1, tags >= 0
    entries = _entries(shard, tags, word_count)
    boundary = len(entries.tags)
    # One stream of entries, with a boundary before and after each sentence, and -1 for an untagged token.
    stream = np.full(len(tags) + len(shard.offsets), boundary)
    stream[np.arange(len(tags)) + segment_ids(shard.offsets) + 1] = np.where(
        tagged, _positions(entries, shard.tokens, tags, width), -1
    )
    stream_tags = appended(entries.tags, [tag_count, -1]).astype(np.int64)[stream]
    previous, current = stream_tags[:-1], stream_tags[1:]
    older = np.where(previous == tag_count, tag_count, appended(tag_count, previous[:-1]))
    steps = (previous >= 0) & (current >= 0) & (has_end | (current != tag_count))
    bigrams = previous * width + current
    keys, known = HistoryKeys(width, boundary + 1), steps & (older >= 0) & (previous != tag_count)
    older_entries = appended(boundary, stream[:-2])[known]
    contexts = (
        keys.join(stream[:-1][known], history, current[known]) for history in (older[known], older_entries + width)
    )
    return Counts(
        entries,
        segment_sum(bigrams[steps], np.ones(np.count_nonzero(steps)), width * width).reshape(width, width),
        trigrams=Tally.of((older * width * width + bigrams)[steps & (older >= 0)]),
        word_bigrams=Tally.of((stream[:-1] * (boundary + 1) + stream[1:])[steps]),
        lexicalised_trigrams=Tally.of(np.concatenate(list(contexts))) if keys.fit and known.any() else None,
    )


def _positions(entries: TagLists, words: Ints, tags: Ints, width: int) -> Ints:
    if entries.word_count * width > _DENSE_CELLS:
        return entries.positions(words, tags)
    table = np.empty((entries.word_count, width), np.int32)
    table[entries.words, entries.tags] = np.arange(len(entries.tags))
    return table[words, tags]


def word_entries(corpus: Corpus, least: int) -> list[tuple[str, dict[str, float]]]:
    """Each word with the counts of its tags, both in sorted order."""
    tags = sorted(corpus.tag_ids)
    entries = observed_entries(corpus, tags, len(corpus.word_ids))
    entries = entries.where(entries.values >= least)
    names, counts = [tags[tag] for tag in entries.tags.tolist()], entries.values.tolist()
    spans = zip(corpus.word_ids, pairwise(entries.starts.tolist()), strict=True)
    return [
        (word, dict(zip(names[start:end], counts[start:end], strict=True)))
        for word, (start, end) in sorted(spans)
        if end > start
    ]
