"""Fit the learnt prior on the raw text of many languages, whose gold tags say what its words are.

No test split is read.
"""

import json
import logging
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import arguments, in_parallel
from benchmarks.headwords import LANGUAGES, drawn_from, headword_tasks
from benchmarks.panel import panel_tasks, with_drawn_list, with_wider
from benchmarks.spoilt import spoilt_copies
from benchmarks.word_lists import Task, all_tasks
from hmmtag.common.arrays import Floats, Ints, ragged_take, segment_ids, starts_of
from hmmtag.common.categories import Category
from hmmtag.model.network import Network
from hmmtag.training.recipe import Recipe
from hmmtag.training.words.dictionary.building import vocabulary_for_em
from hmmtag.training.words.prior import learnt as learnt_prior
from hmmtag.training.words.prior.features import WordDescriber
from hmmtag.training.words.prior.learnt import OUTPUTS
from hmmtag.training.words.prior.strategies import Learnt, bare_spec
from hmmtag.training.words.train import read_words
from tools.weights.networks import Batch, Schedule, averaged, fit_network

ROUNDS, MEMBERS, BATCH_WORDS = 2, 4, 256
SCHEDULE = Schedule(hidden_units=40, steps=3000, dropout=0.3, decay=3e-4, own_decay=2e-3)
FREQUENCY_EXPONENT = 0.7  # a word weighs its count to this power
WORDS_A_TASK = 1500  # drawn by weight
OPAQUE_WEIGHT = 0.25  # of a task's copy in which the tags' names say nothing
_BY_THEIR_WORDS = (Category.PUNCTUATION, Category.NUMERAL, Category.NAME)  # which token classes show anyway


class Example(NamedTuple):
    """A task's words, as the prior sees them."""

    language: str
    weight: float
    describer: WordDescriber
    beliefs: Floats  # [word, tag]
    classes: Ints  # by tag; tags that are compared as one have the same class
    gold: Floats  # [word, class]: tokens


class Cells(NamedTuple):
    """The (word, tag) pairs to fit on. Those of word w are numbered from starts[w] up to starts[w + 1]."""

    starts: Ints
    chances: Floats  # by word, of being drawn
    inputs: Floats  # [cell, feature]
    outputs: Ints
    classes: Ints
    targets: Floats  # by cell, the gold share of its class


def fitting_tasks(corpora: Path, lists: Path, panel: Path) -> Iterator[Task]:
    for folder in with_wider(panel):
        for task in panel_tasks(folder):
            yield from (task, *spoilt_copies(task))
        yield from (with_drawn_list(inner) for inner in sorted(folder.iterdir()) if inner.is_dir())
    yield from (task for task in headword_tasks(corpora, lists, "dev") if "affixes" not in task.name)
    for treebank, language in LANGUAGES.items():
        yield drawn_from(language, corpora / treebank, "dev", function_words=False)
    for task in all_tasks(corpora, lists, "dev"):
        if task.tagged:
            yield task._replace(raw=[[word for word, _ in tokens] for tokens in task.tagged])


def examples_of(task: Task) -> list[Example]:
    """Return the task as it is, and as it would be with an opaque tagset."""
    training = read_words(Recipe.of(False, corpus=task.raw, lexicon=task.lexicon, tag_map=task.tag_map), None, 1)
    data, recipe = training.data, training.recipe
    words = vocabulary_for_em(data, recipe.settings)
    spec = bare_spec(words, recipe)
    (_, inputs), _, prior = Learnt.described(spec, data.corpus, None, 1)

    class_ids: dict[str, int] = {}
    classes = np.array([class_ids.setdefault(task.compared_as.get(tag, tag), len(class_ids)) for tag in words.tags])
    gold = np.zeros((len(words.words), len(class_ids)))
    for word, tag in (token for tokens in task.tagged for token in tokens):
        compared = task.compared_as.get(tag, tag)
        if compared in class_ids and word in data.corpus.word_ids:
            gold[words.usual_spellings[data.corpus.word_ids[word]], class_ids[compared]] += 1

    opaque = [category if category in _BY_THEIR_WORDS else None for category in words.categories]
    examples = []
    # No class is added to an opaque tagset.
    for weight, categories in [(1.0, words.categories), (OPAQUE_WEIGHT, opaque)][: 1 if words.added_tags else 2]:
        describer = WordDescriber(words, inputs.text, categories, 1)
        describer.guesses = inputs.guesses
        examples.append(
            Example(task.language, weight, describer, describer.dense(prior), classes, gold[describer.words])
        )
    return examples


def _cells_of(example: Example, random: np.random.RandomState) -> tuple[list[str], Cells]:
    describer, possible = example.describer, example.describer.possible
    of_class = example.classes[:, None] == np.arange(example.gold.shape[1])
    within_reach = possible @ of_class
    gold = example.gold * within_reach
    weights = gold.sum(axis=1) ** FREQUENCY_EXPONENT
    weights /= weights.sum()
    weights *= possible.sum(axis=1) > 1

    # A common word is always taken, and a rare one stands for several.
    chances = np.minimum(weights / weights.sum() * WORDS_A_TASK * example.weight, 1)
    taken = np.flatnonzero(random.random_sample(len(chances)) < chances)
    rows, tags = np.nonzero(possible[taken])
    words, features = taken[rows], describer.features(example.beliefs)
    return list(features), Cells(
        starts_of(possible[taken].sum(axis=1)),
        example.weight * weights[taken] / chances[taken],
        learnt_prior.inputs_at(features, list(features), words, tags).astype(np.float32),
        learnt_prior.outputs_of(describer.categories)[tags],
        example.classes[tags],
        gold[words, example.classes[tags]] / gold[words].sum(axis=1),
    )


def _joined(parts: Sequence[Cells]) -> Cells:
    sizes = np.concatenate([np.diff(part.starts) for part in parts])
    return Cells(starts_of(sizes), *(np.concatenate(column) for column in list(zip(*parts, strict=True))[1:]))


def _batch(cells: Cells, words: Ints) -> Batch:
    """The loss is the cross-entropy of the words' gold classes."""
    starts, chosen = ragged_take(cells.starts, words)
    word_of, own_outputs = segment_ids(starts), (np.arange(len(chosen)), cells.outputs[chosen])

    def errors_of(outputs: Floats) -> Floats:
        scores = outputs[own_outputs]
        odds = np.exp(scores - np.maximum.reduceat(scores, starts[:-1])[word_of]) + 1e-12
        probabilities = odds / np.bincount(word_of, odds)[word_of]
        groups = word_of * (cells.classes[chosen].max() + 1) + cells.classes[chosen]
        within_class = probabilities / np.bincount(groups, probabilities)[groups]
        errors = np.zeros(outputs.shape)
        errors[own_outputs] = (probabilities - cells.targets[chosen] * within_class) / len(words)
        return errors

    return Batch(cells.inputs[chosen], word_of, errors_of)


def _fit_network(features: list[str], cells: Cells, seed: int) -> Network:
    random = np.random.RandomState(seed)
    drawn = random.choice(len(cells.chances), (SCHEDULE.steps, BATCH_WORDS), p=cells.chances / cells.chances.sum())
    batches = (_batch(cells, words) for words in drawn)
    return fit_network(features, len(OUTPUTS), batches, SCHEDULE, random, passed_on="log belief")


def fit(examples: Sequence[Example]) -> list[dict[str, str]]:
    """Return each round's network, as the recipe records it."""
    networks = list[Network]()

    def cells_of(number: int) -> tuple[list[str], Cells]:
        example = examples[number]
        for network in networks:
            example = example._replace(beliefs=learnt_prior.predicted(network, example.describer, example.beliefs))
        return _cells_of(example, np.random.RandomState(number))

    for _ in range(ROUNDS):
        names, parts = zip(*in_parallel(partial(cells_of, number) for number in range(len(examples))), strict=True)
        cells = _joined(parts)
        networks.append(averaged(in_parallel(partial(_fit_network, names[0], cells, seed) for seed in range(MEMBERS))))
    return [network.record() for network in networks]


def all_examples(corpora: Path, lists: Path, panel: Path) -> list[Example]:
    return [example for task in fitting_tasks(corpora, lists, panel) for example in examples_of(task)]


if __name__ == "__main__":
    options = arguments(__doc__, [])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    text = json.dumps(fit(all_examples(options.corpora, options.lists, options.panel)), indent=1) + "\n"
    if options.write:
        learnt_prior.WEIGHTS_FILE.write_text(text)
    else:
        print(text)
