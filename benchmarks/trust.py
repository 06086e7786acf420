"""How well `--confidence` is calibrated, and what a person's effort buys."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks.answers import answered_words
from benchmarks.left_out import GROUPS, group_of, trained_without
from benchmarks.panel import panel_tasks
from hmmtag.evaluation.reliability import Reliability
from hmmtag.model.network import Network
from hmmtag.model.words.confidence import INTERCEPT, SLOPE
from tools.weights import fit_confidence
from tools.weights.fit_confidence import Example

KINDS = {
    "list": "The panel, from a dictionary",
    "list, own text": "The same, on its own raw text",
    "poor list": "Poor or misread dictionaries, on their own raw text",
    "readings": "An analyser's readings",
    "answers": "The panel, after 50 answers",
    "checked": "The panel, after 150 or 1,000 checked tokens",
    "other list": "The other word lists",
    "few": "A tenth of a treebank",
    "supervised": "A whole treebank",
}
TOKENS_AN_ANSWER = 10  # an answer, with its three examples to read, is taken to cost as much as checking so many
EFFORTS = (250, 1000)  # in checked tokens


def _figures(network: Network, example: Example) -> tuple[float, float, float]:
    """Return the calibration error, the share of errors in the least sure fifth, and the error of the mean."""
    outputs = network.apply(example.inputs.astype(float))
    confidence = 1 / (1 + np.exp(-outputs[:, INTERCEPT] - outputs[:, SLOPE] * example.logits))
    reliability, wrong = Reliability(), 1 - example.right[np.argsort(confidence, kind="stable")]
    reliability.add(confidence, example.right > 0)
    found = wrong[: len(wrong) // 5].sum() / wrong.sum()
    return reliability.figures()["calibration_error"], found, abs(confidence.mean() - example.right.mean())


def calibration(corpora: Path, lists: Path, panel: Path) -> Iterator[list[str]]:
    yield ["Models", "Calibration error", "Errors in the least sure fifth", "Accuracy misjudged by", "At worst"]
    examples, by_kind = fit_confidence.all_examples(corpora, lists, panel), defaultdict(list)
    for group in range(len(GROUPS) + 1):
        network = fit_confidence.fit([example for example in examples if group_of(example.language) != group])
        for example in (example for example in examples if group_of(example.language) == group):
            by_kind[example.kind].append(_figures(network, example))
    for kind, name in KINDS.items():
        figures = np.array(by_kind[kind])
        yield [name, *(f"{100 * value:.1f}" for value in (*figures.mean(axis=0), figures[:, -1].max()))]


def effort(corpora: Path, lists: Path, panel: Path) -> Iterator[list[str]]:
    yield ["Effort, in tokens checked", "Words", "Sentences", "Half of each"]
    folders, tasks = (corpora, lists, panel), list(panel_tasks(panel))
    for tokens in EFFORTS:
        row = []
        for share in (1, 0, 0.5):
            accuracies = []
            for task in tasks:
                count = round(share * tokens / TOKENS_AN_ANSWER)
                answers = answered_words(task, count, lambda task, **more: trained_without(task, *folders, **more))
                checked = task.drawn_sentences(round((1 - share) * tokens)) or None
                accuracies.append(task.accuracy(trained_without(task, *folders, corrections=answers, checked=checked)))
            row.append(f"{100 * mean(accuracies):.2f}")
        yield [f"{tokens:,}", *row]
