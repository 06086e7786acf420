"""Accuracy against the number of answers in `review`, with a person simulated from a treebank's tags."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import hmmtag
from benchmarks.harness import DOC
from benchmarks.headwords import headword_tasks
from benchmarks.word_lists import Task, dictionaries, usual_tags
from hmmtag.common.sentences import batches_of
from hmmtag.review.aids import SentenceNotes
from hmmtag.review.questions import SAMPLED_TOKENS, best_questions
from hmmtag.training.words.inputs.corpus import Corpus
from hmmtag.training.words.trust.tagged_sample import tag_sample

BATCH, ROUNDS = 25, 8


def curve(task: Task) -> list[float]:
    usual, corpus = _answers(task), Corpus(batches_of(task.raw, "raw"), False)
    answers: dict[str, list[str]] = {}
    asked: set[str] = set()
    accuracies = []
    for _ in range(ROUNDS + 1):
        tagger = task.train(corrections=answers or None)
        accuracies.append(100 * task.accuracy(tagger))
        for question in best_questions(
            tag_sample(tagger._model, corpus, SAMPLED_TOKENS), asked, BATCH, SentenceNotes()
        ):
            asked.add(question.word.lower())
            answers |= {question.word: usual[question.word.lower()]} if question.word.lower() in usual else {}
    return accuracies


def answered_words(task: Task, count: int, train: Callable[..., hmmtag.Tagger]) -> dict[str, list[str]] | None:
    """Return the answers to so many of `review`'s questions. `train` takes the task and its corrections."""
    usual, corpus = usual_tags(task.tagged), Corpus(batches_of(task.raw, "raw"), False)
    answers: dict[str, list[str]] = {}
    while len(answers) < count:
        found = tag_sample(train(task, corrections=answers or None)._model, corpus, SAMPLED_TOKENS)
        questions = best_questions(
            found, set(map(str.lower, answers)), min(BATCH, count - len(answers)), SentenceNotes()
        )
        answers |= {question.word: usual.get(question.word.lower(), question.guess) for question in questions}
    return answers or None


def _answers(task: Task) -> dict[str, list[str]]:
    same = task.compared_as
    return usual_tags(
        [[(word, same.get(tag, tag)) for word, tag in sentence if tag != "_"] for sentence in task.tagged]
    )


def by_frequency(task: Task, count: int) -> float:
    usual = _answers(task)
    words = Counter(word.lower() for sentence in task.raw for word in sentence if word.isalpha())
    answers = {word: usual[word] for word, _ in words.most_common(count) if word in usual}
    return 100 * task.accuracy(task.train(corrections=answers))


def answers(folder: Path, lists: Path, write: bool = False) -> Iterator[list[str]]:
    yield ["Word list", "No answers", "25", "50", "**100**", "200", "The 100 commonest words instead"]
    curves = {}
    for task in (*(t for t in headword_tasks(folder, lists) if "affixes" not in t.name), *dictionaries(folder, lists)):
        found = curves[task.name] = curve(task)
        cells = [f"{found[0]:.2f}", f"{found[1]:.2f}", f"{found[2]:.2f}", f"**{found[4]:.2f}**", f"{found[8]:.2f}"]
        yield [task.name, *cells, f"{by_frequency(task, 100):.2f}"]
    if write:
        _plot(curves, DOC.with_name("answers.svg"))


def _plot(curves: dict[str, list[float]], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "hmmtag"}):
        figure = Figure(figsize=(8, 4), layout="constrained")
        axes = figure.subplots()
        for name, accuracies in curves.items():
            axes.plot(range(0, BATCH * len(accuracies), BATCH), accuracies, "o-", markersize=4, label=name)
        axes.set(xlabel="answers, simulated from the treebanks' tags", ylabel="test accuracy (%)")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        figure.legend(frameon=False, loc="outside right center")
        figure.savefig(path, metadata={"Date": None, "Creator": None})
