"""The panel, with each language left out of the weights that score it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

import hmmtag
from benchmarks.harness import tuned
from benchmarks.panel import panel_tasks
from benchmarks.word_lists import Task
from hmmtag.training.hyperparameters import Hyperparameters
from tools.weights import fit_prior

# Related languages are left out together. Any other language is in a last group.
GROUPS = (
    ("Bulgarian", "Croatian", "Czech", "Polish", "Russian", "Slovak", "Indonesian", "Basque", "Tsez"),
    ("Galician", "Italian", "Occitan", "Spanish", "Portuguese", "Latin", "Urdu", "Persian", "Kurmanji", "Welsh"),
)


def group_of(language: str) -> int:
    return next((number for number, group in enumerate(GROUPS) if language in group), len(GROUPS))


@cache
def priors(corpora: Path, lists: Path, panel: Path) -> list[list[dict[str, str]]]:
    """Return, by group, the networks that are fitted without it."""
    examples = fit_prior.all_examples(corpora, lists, panel)
    groups = range(len(GROUPS) + 1)
    return [fit_prior.fit([one for one in examples if group_of(one.language) != group]) for group in groups]


def trained_without(task: Task, corpora: Path, lists: Path, panel: Path, **options: Any) -> hmmtag.Tagger:
    """Train under a prior that was fitted without the task's language, and without its relatives."""
    networks = priors(corpora, lists, panel)[group_of(task.language)]
    inputs = {"corpus": task.raw, "lexicon": task.lexicon, "tag_map": task.tag_map}
    return tuned(Hyperparameters(prior_networks=networks), **inputs, **options)


def with_mean(rows: dict[str, list[float | None]]) -> Iterator[list[str]]:
    """Yield the rows and then their mean, as percentages."""
    means = [mean(value for value in column if value is not None) for column in zip(*rows.values(), strict=True)]
    for name, values in (*rows.items(), ("Mean of ten languages", means)):
        yield [name, *("" if value is None else f"{100 * value:.2f}" for value in values)]


def panel_table(corpora: Path, lists: Path, panel: Path) -> Iterator[list[str]]:
    yield ["Language", "Without the learnt prior", "**Left out of the fit**", "Lemmas", "Opaque tags", "As shipped"]
    rows = {}
    for task in panel_tasks(panel):
        unlearnt = tuned(Hyperparameters(signal_weights={"learnt": 0.0}), corpus=task.raw, lexicon=task.lexicon)
        tagger = trained_without(task, corpora, lists, panel)
        lemmas = task.lemma_accuracy(tagger.lemmatize) if task.lemmas else None
        opaque = _with_opaque_tags(task)
        opaque_accuracy = opaque.accuracy(trained_without(opaque, corpora, lists, panel))
        rows[task.name] = [
            task.accuracy(unlearnt),
            task.accuracy(tagger),
            lemmas,
            opaque_accuracy,
            task.accuracy(task.train()),
        ]
    yield from with_mean(rows)


def _with_opaque_tags(task: Task) -> Task:
    """Return the task with numbers for its tags. They are compared under their names."""
    tags = sorted({"PUNCT", "NUM", "PROPN"}.union(*task.lexicon.values()))
    codes = {tag: f"T{number}" for number, tag in enumerate(tags)}
    names = {code: task.compared_as.get(tag, tag) for tag, code in codes.items()}
    return task._replace(tag_map=codes, compared_as={**task.compared_as, **names})
