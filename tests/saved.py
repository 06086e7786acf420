"""Saved models, read as the docs describe the packed form, and the counts and formulas to compare them with."""

import base64
import json
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import hmmtag

BOUNDARY = "<boundary>"


def _array(packed):
    return np.frombuffer(base64.b64decode(packed["base64"]), "<" + packed["type"]).tolist()


def document_of(tagger):
    tagger.save("saved.json")
    return json.loads(Path("saved.json").read_bytes())


def stopped_at(iteration, corpus, **options):
    """Interrupt EM, and return the model that its checkpoint holds and that iteration's line of the log."""
    log = []

    def interrupt(line):
        log.append(line)
        if line["iteration"] == iteration:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hmmtag.train_em(corpus, checkpoint="stopped", progress=interrupt, **options)
    return hmmtag.load("stopped"), log[-1]


class Saved:
    """An entry is a (word, tag). The word of a shape class is its number, and the boundary is its own word and tag."""

    def __init__(self, tagger):
        self.document = document = document_of(tagger)
        vocabulary = document["vocabulary"]
        self.tags = [*document["tags"], BOUNDARY]
        sizes = _array(vocabulary["sizes"])
        words = [*vocabulary["words"], *range(len(sizes) - len(vocabulary["words"]))]
        entry_words = [word for word, size in zip(words, sizes, strict=True) for _ in range(size)]
        entries = [(word, self.tags[tag]) for word, tag in zip(entry_words, _array(vocabulary["tags"]), strict=True)]
        self.entries = [*entries, (BOUNDARY, BOUNDARY)]
        self.emissions = dict(zip(entries, _array(vocabulary["emissions"]), strict=True))
        steps = [(previous, tag) for previous in self.tags for tag in self.tags]
        self.transitions = dict(zip(steps, _array(document["transitions"]), strict=True))

    def masses(self):
        """By entry, its smoothed count."""
        totals = dict(zip(self.tags, _array(self.document["tag_counts"]), strict=True))
        return {(word, tag): p * totals[tag] for (word, tag), p in self.emissions.items()}

    def tags_given(self, word):
        """P(tag | word)"""
        masses = {tag: mass for (own, tag), mass in self.masses().items() if own == word}
        return {tag: mass / sum(masses.values()) for tag, mass in masses.items()}

    def entry_counts(self):
        return +Counter(dict(zip(self.entries[:-1], _array(self.document["entry_counts"]), strict=True)))

    def counts(self, section, *axes):
        """A table of counts, by a label from each of the axes that its keys run over."""
        table = self.document[section]
        places = np.unravel_index(np.cumsum(_array(table["keys"])), [len(axis) for axis in axes])
        keys = zip(*([axis[at] for at in place] for axis, place in zip(axes, places, strict=True)), strict=True)
        return dict(zip(keys, _array(table["counts"]), strict=True))


def tag_bigrams(sentences):
    paths = ([BOUNDARY, *(tag for _, tag in sentence), BOUNDARY] for sentence in sentences)
    return Counter(step for path in paths for step in pairwise(path))


def smoothed_transitions(counts):
    """P(t | t′) of docs/methods.md for simple tags. The tags' frequencies are each raised by a half."""
    tags = {tag for step in counts for tag in step}
    arrivals = {tag: 0.5 + sum(counts[previous, tag] for previous in tags) for tag in tags}
    result = {(BOUNDARY, BOUNDARY): 0}
    for previous in tags:
        row = {tag: counts[previous, tag] for tag in tags if (previous, tag) != (BOUNDARY, BOUNDARY)}
        reserved = 3 * sum(min(1, count) for count in row.values())
        for tag, count in row.items():
            backoff = arrivals[tag] / sum(arrivals[other] for other in row)
            result[previous, tag] = (count + reserved * backoff) / (sum(row.values()) + reserved)
    return result
