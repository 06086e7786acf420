"""Brute force: the formulas of docs/methods.md in plain Python, summed over every path. It never calls the engine."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import product


def _rows(table, width):
    rows = defaultdict(dict)
    for key, count in zip(table.tally.keys.tolist(), table.tally.counts.tolist(), strict=True) if table else ():
        rows[key // width][key % width] = count
    return rows


def _witten_bell(row, outcome, strength, backoff):
    if not row:
        return backoff
    reserved = strength * max(1, sum(min(1, count) for count in row.values()))
    return (row.get(outcome, 0) + reserved * backoff) / (sum(row.values()) + reserved)


def _by_category(row, outcome, table, bases, backoff):
    category, by_category = table.categories[outcome], Counter()
    for tag, count in row.items():
        by_category[table.categories[tag]] += count
    within = {tag: count for tag, count in row.items() if table.categories[tag] == category}
    usual_share = bases[outcome] / (bases[table.categories == category].sum() or 1)
    strength = table.strength * 2 / 3
    seen = _witten_bell(by_category, category, strength, 0) * _witten_bell(within, outcome, table.strength, usual_share)
    return seen + _witten_bell(by_category, None, strength, backoff)


class Oracle:
    """A path is a tuple of entries. The boundary is the tag and the entry after the last."""

    def __init__(self, model):
        self.model, self.width, vocabulary = model, model.width, model.vocabulary
        self.boundary, self.edge = len(model.tags), len(model.emissions)
        self.tag = [*vocabulary.tags.tolist(), self.boundary]
        self.word = [word for word, size in enumerate(vocabulary.lists(model.emissions).sizes) for _ in range(size)]
        self.parent = {}
        if vocabulary.classes:
            classes = vocabulary.classes.of(vocabulary.words)
            for entry, word in enumerate(self.word):
                if word < len(vocabulary.words):
                    self.parent[entry] = int(vocabulary.starts[len(vocabulary.words) + classes[word]]) + self.tag[entry]
        self.trigrams, self.previous_tag_counts, self.next_tag_counts = (
            _rows(t, self.width) for t in (model.trigrams, model.previous_tag_counts, model.next_tag_counts)
        )
        self.word_bigram_counts = _rows(model.word_bigram_counts, self.edge + 1)
        self.lexicalised_trigram_counts = _rows(model.lexicalised_trigram_counts, self.width)
        self.transition, self.emission, self._arc_total = (
            cache(self._transition),
            cache(self._emission),
            cache(self._arc_total),
        )

    def entries(self, word):
        index = self.model.vocabulary.ids[word]
        return [entry for entry, own in enumerate(self.word) if own == index]

    def _neighbour(self, rows, table, entry, other, bases):
        """`bases` has each tag's probability as a neighbour of the entry's tag."""
        value = bases[other]
        for row in [rows.get(self.parent.get(entry)), rows.get(entry)]:
            if table.categories is None:
                value = _witten_bell(row, other, table.strength, value)
            elif row:
                value = _by_category(row, other, table, bases, value)
        return value

    def _transition(self, older, previous, tag, older_entry=None):
        """P(tag | older tag and its entry, previous entry)"""
        model, last = self.model, self.tag[previous]

        def score(target):
            value = bigram = model.transitions[last, target]
            if model.trigrams:
                value = _witten_bell(
                    self.trigrams.get(older * self.width + last), target, model.trigrams.strength, bigram
                )
            if model.next_tag_counts and bigram:
                bases = model.transitions[last]
                value *= self._neighbour(self.next_tag_counts, model.next_tag_counts, previous, target, bases) / bigram
            return value

        value = score(tag) / sum(map(score, range(self.width))) if model.next_tag_counts else score(tag)
        for context in (
            [older] + ([] if older_entry is None else [self.width + older_entry])
            if model.lexicalised_trigram_counts
            else ()
        ):
            row = self.lexicalised_trigram_counts.get(previous * (self.width + self.edge + 1) + context)
            value = _witten_bell(row, tag, model.lexicalised_trigram_counts.strength, value)
        return value

    def _on_arc(self, last, entry):
        model, tag = self.model, self.tag[entry]
        arrivals = model.transitions[:, tag] * (1 if model.tag_counts is None else model.tag_counts)
        bases = arrivals / (arrivals.sum() or 1)
        return model.emissions[entry] * self._neighbour(
            self.previous_tag_counts, model.previous_tag_counts, entry, last, bases
        )

    def _arc_total(self, last, tag):
        return sum(self._on_arc(last, entry) for entry in range(self.edge) if self.tag[entry] == tag)

    def _emission(self, previous, entry):
        """P(word | previous entry, tag)"""
        model, last, tag = self.model, self.tag[previous], self.tag[entry]
        value = model.emissions[entry]
        if model.previous_tag_counts:
            value = self._on_arc(last, entry) / (self._arc_total(last, tag) or 1)
        if model.word_bigram_counts:
            row = {
                other: count
                for other, count in self.word_bigram_counts.get(previous, {}).items()
                if self.tag[other] == tag
            }
            value = _witten_bell(row, entry, model.word_bigram_counts.strength, value)
        return value

    def steps(self, path):
        """(older tag, previous entry, entry) for each token and then the boundary."""
        padded = [self.edge, self.edge, *path, self.edge]
        return [(self.tag[a], b, c) for a, b, c in zip(padded, padded[1:], padded[2:], strict=False)]

    def moves(self, path):
        """The transition of each step."""
        olders = [self.edge, self.edge, *path]
        return [
            self.transition(a, b, self.tag[c], older)
            for (a, b, c), older in zip(self.steps(path), olders, strict=False)
        ]

    def probability(self, path, ends=True):
        *moves, end = self.moves(path)
        value = math.prod(moves) * math.prod(self.emission(b, c) for _, b, c in self.steps(path)[:-1])
        return value * end if ends and self.model.has_end else value

    def paths(self, words, ends=True):
        return {path: self.probability(path, ends) for path in product(*map(self.entries, words))}

    def names(self, path):
        return [self.model.tags[self.tag[entry]] for entry in path]

    def likelihood(self, words):
        return sum(self.paths(words).values())

    def ranked(self, words):
        """The possible paths with their probabilities; among ties, the one whose tags sort first leads."""
        found = [(self.names(path), p) for path, p in self.paths(words).items() if p > 0]
        return sorted(found, key=lambda item: (-round(math.log(item[1]), 10), item[0]))

    def marginal(self, words, position, ends=True):
        paths, shares = self.paths(words, ends), Counter()
        for path, p in paths.items():
            shares[self.names(path)[position]] += p / sum(paths.values())
        return dict(shares)

    def prediction(self, words, ahead):
        """Exact if `ahead` is one, or if transitions do not see words."""
        any_entry = {tag: entry for entry, tag in enumerate(self.tag)}
        shares = Counter()
        for path, p in self.paths(words, ends=False).items():
            for future in product(range(self.boundary), repeat=ahead):
                moves = self.moves([*path, *map(any_entry.get, future)])[len(path) : -1]
                shares[self.model.tags[future[-1]]] += p * math.prod(moves)
        return {tag: share / (shares.total() or 1) for tag, share in shares.items()}

    def expected_counts(self, sentences):
        """By (older tag, previous entry, entry), over the sentences that are possible."""
        counts = Counter()
        for words in sentences:
            paths = self.paths(words)
            for path, p in paths.items():
                for step in self.steps(path)[: None if self.model.has_end else -1] if p else ():
                    counts[step] += p / sum(paths.values())
        return counts
