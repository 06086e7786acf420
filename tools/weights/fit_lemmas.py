"""Fit the network that chooses among a word's possible lemmas. No test split is read."""

import json
import logging
import random
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hmmtag
from benchmarks.harness import arguments, in_parallel
from benchmarks.panel import language, rows_of, with_drawn_list, with_wider
from benchmarks.spoilt import thinned
from hmmtag.common.arrays import Floats, Ints, ragged_take, segment_ids, starts_of
from hmmtag.model.network import Network
from hmmtag.model.words.headwords.headwords import link_form
from hmmtag.model.words.lemmas.choice import FEATURES, WEIGHTS_FILE
from hmmtag.model.words.lemmas.lemmatiser import Lemmatiser
from hmmtag.model.words.model import WordModel
from tools.weights.networks import Batch, Schedule, fit_network

SCHEDULE = Schedule(hidden_units=96, steps=16000, dropout=0.15, decay=1e-4, own_decay=1e-4)
BATCH_WORDS, WORDS_A_MODEL = 256, 3000
FREQUENCY_EXPONENT = 0.7  # a word weighs its count to this power
Rows = list[list[list[str]]]  # sentences of word, tag and lemma


class Example(NamedTuple):
    """The words of a text whose lemmas one model had to choose."""

    language: str
    starts: Ints  # by word, its first candidate
    weights: Floats  # by word
    inputs: Floats  # [candidate, feature]
    right: Floats  # by candidate


def example_of(name: str, tagger: hmmtag.Tagger, rows: Rows) -> Example:
    assert isinstance(tagger._model, WordModel)
    lemmatiser = Lemmatiser(tagger._model)
    tagged = (pair for pairs in tagger.tag_sents([[row[0] for row in tokens] for tokens in rows]) for pair in pairs)
    gold = (link_form(row[2]) for tokens in rows for row in tokens)
    counts = Counter(zip(lemmatiser.respelt(list(tagged)), gold, strict=True))
    open_words = [key for key in counts if key[1] != "_" and not lemmatiser.settled(*key[0])]
    open_words = open_words[:: len(open_words) // WORDS_A_MODEL + 1]
    starts, lemmas, features = lemmatiser.chooser.candidates([pair for pair, _ in open_words])
    right = np.array([lemma == open_words[word][1] for lemma, word in zip(lemmas, segment_ids(starts), strict=True)])
    weights = np.array([counts[key] for key in open_words]) ** FREQUENCY_EXPONENT
    weights *= (np.add.reduceat(right, starts[:-1]) > 0) / weights.sum()
    return Example(name, starts, weights, features.astype(np.float32), right * 1.0)


def as_treebank(rows: Rows, tokens: int, path: Path) -> Path:
    """Write random sentences with about so many tokens."""
    drawn = random.Random(0).sample(rows, min(len(rows), tokens * len(rows) // sum(map(len, rows))))
    lines = (
        "".join(f"{n}\t{w}\t{lemma}\t{tag}" + "\t_" * 6 + "\n" for n, (w, tag, lemma) in enumerate(one, 1))
        for one in drawn
    )
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def _examples_of(folder: Path) -> Iterator[Example]:
    task, rows = language(folder, "dev"), rows_of(folder, "dev")
    if not task.lemmas:
        return
    chance = random.Random(task.name)
    other = chance.choice([with_drawn_list(folder), thinned(task, 0.3, chance)])
    yield from (example_of(task.name, one.train(headwords=True), rows) for one in (task, other))
    with tempfile.TemporaryDirectory() as scratch:
        checked = as_treebank(rows, chance.choice([300, 1000, 1000]), Path(scratch, "checked.conllu"))
        yield example_of(task.name, task.train(checked=checked, headwords=True), rows)
        tagged = as_treebank(rows, sum(map(len, rows)) // chance.choice([2, 8]), Path(scratch, "tagged.conllu"))
        yield example_of(task.name, hmmtag.train_supervised(tagged, dictionary=task.lexicon, headwords=True), rows)


def all_examples(panel: Path) -> list[Example]:
    folders = [inner for folder in with_wider(panel) for inner in sorted(folder.iterdir()) if inner.is_dir()]
    by_language = in_parallel(partial(list[Example], _examples_of(folder)) for folder in folders)
    return [example for found in by_language for example in found]


def fit(examples: Sequence[Example]) -> Network:
    """The loss is the cross-entropy of the right lemma, under a softmax over each word's candidates."""
    starts = starts_of(np.concatenate([np.diff(example.starts) for example in examples]))
    weights, inputs, right = map(np.concatenate, list(zip(*examples, strict=True))[2:])

    def batch(words: Ints) -> Batch:
        firsts, cells = ragged_take(starts, words)
        word_of = segment_ids(firsts)

        def errors_of(outputs: Floats) -> Floats:
            odds = np.exp(outputs[:, 0] - np.maximum.reduceat(outputs[:, 0], firsts[:-1])[word_of])
            return np.asarray((odds / np.bincount(word_of, odds)[word_of] - right[cells])[:, None] / len(words))

        return Batch(inputs[cells], word_of, errors_of)

    generator = np.random.RandomState(0)
    drawn = generator.choice(len(weights), (SCHEDULE.steps, BATCH_WORDS), p=weights / weights.sum())
    return fit_network(FEATURES, 1, map(batch, drawn), SCHEDULE, generator)


if __name__ == "__main__":
    options = arguments(__doc__, [])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    text = json.dumps(fit(all_examples(options.panel)).record(), indent=1) + "\n"
    if options.write:
        WEIGHTS_FILE.write_text(text)
    else:
        print(text)
