"""What each signal of the prior earns: the change in dev accuracy when it alone is switched off."""

import logging
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.accuracy import FROM_LEXICON, task_name
from benchmarks.corpora import lexicon_of, read, words_of
from benchmarks.harness import arguments, publish, tuned
from benchmarks.headwords import LANGUAGES, drawn_from, headword_tasks
from benchmarks.panel import panel_tasks
from benchmarks.word_lists import Task, all_tasks, published
from hmmtag.training.hyperparameters import SIGNAL_WEIGHTS, Hyperparameters


def tasks(folder: Path, lists: Path) -> Iterator[tuple[Task, dict[str, Any]]]:
    """Each with its further inputs."""
    bare = (drawn_from(LANGUAGES[name], folder / name, "dev", function_words=False) for name in ("sv_lines", "en_ewt"))
    yield from ((task, {}) for task in (*headword_tasks(folder, lists, "dev"), *bare, *all_tasks(folder, lists, "dev")))
    for corpus, column in FROM_LEXICON:
        train, dev = (read(folder / corpus, split, column) for split in ("train", "dev"))
        for coverage in ("full", "tenth"):
            lexicon = lexicon_of(folder / corpus, column, coverage)
            yield Task(f"{task_name(corpus, column)}, {coverage}", lexicon, words_of(train), [], dev, {}), {}
    train, dev = (read(folder / "en_ewt", split, "upos") for split in ("train", "dev"))
    for step, dictionary in ((400, None), (100, published(lists, "moby")), (10, None)):
        name = f"`--tagged`, 1/{step} of en_ewt{', with Moby' if dictionary else ''}"
        yield Task(name, None, words_of(train), [], dev, {}), {"tagged": train[::step], "dictionary": dictionary}


def changes(task: Task, more: dict[str, Any]) -> list[float]:
    """Return the accuracy with all the signals, and then the change without each."""
    inputs = {"corpus": task.raw, "lexicon": task.lexicon, "tag_map": task.tag_map, **more}
    tagger = tuned(Hyperparameters(), **inputs)
    figures = [100 * task.accuracy(tagger)]
    for signal in SIGNAL_WEIGHTS:
        without = tuned(Hyperparameters(signal_weights={signal: 0.0}), **inputs)
        figures.append(100 * task.accuracy(without) - figures[0])
    return figures


def row(name: str, figures: list[float]) -> list[str]:
    return [name, f"{figures[0]:.2f}", *(f"{change:+.2f}" if abs(change) >= 0.005 else "" for change in figures[1:])]


def ablation(folder: Path, lists: Path, panel: Path) -> Iterator[list[str]]:
    yield ["Task, dev split", "All", *(f"`{signal}`" for signal in SIGNAL_WEIGHTS)]
    by_language = [changes(task, {}) for task in panel_tasks(panel, "dev")]
    yield row("The panel, mean", list(map(mean, zip(*by_language, strict=True))))
    for task, more in tasks(folder, lists):
        yield row(task.name, changes(task, more))


if __name__ == "__main__":
    options = arguments(__doc__, ["ablation"])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    publish("ablation", list(ablation(options.corpora, options.lists, options.panel)), options.write)
