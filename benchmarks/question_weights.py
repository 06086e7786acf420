"""Fits the weights by which `review` ranks its questions, and prints them for hmmtag/review/worth.py.

The target is the share of a word's tokens that would be corrected if it always got its commonest gold tag,
or else the share that need a usual tag which it never gets.
Only the tagged text from which answers are simulated is used, never a test split.
"""

import logging
from collections import Counter, defaultdict

import numpy as np
from corpora import words_of
from harness import arguments
from headwords import headword_tasks
from sklearn.linear_model import LogisticRegression
from word_lists import Task, dictionaries

from hmmtag.common.sentences import batches_of
from hmmtag.review.survey import survey
from hmmtag.review.worth import WEIGHTS, signs
from hmmtag.training.words.corpus import Corpus

WORDS = 1000  # the commonest of each task


def examples(task: Task) -> np.ndarray:
    """A row for each word: its signs, its target and its weight. Each task weighs the same."""
    tagger = task.train()
    gold, right = defaultdict(Counter), defaultdict(Counter)
    for word, wanted, found in task._replace(test=task.tagged).pairs(tagger):
        if wanted != "_":
            gold[word.lower()][wanted] += 1
            right[word.lower()][found] += wanted == found
    seen = survey(tagger._model, Corpus(batches_of(words_of(task.tagged), "raw"), False), None)
    words, values = signs(seen)
    rows = []
    for place, word in enumerate(seen.names[word].lower() for word in words[:WORDS]):
        if total := gold[word].total():
            denied = sum(n for tag, n in gold[word].items() if tag not in right[word] and n >= total / 10)
            gain = max(denied, max(gold[word].values()) - right[word].total()) / total
            rows.append([*(values[name][place] for name in WEIGHTS), gain, total**0.5])
    table = np.array(rows)
    table[:, -1] /= table[:, -1].mean()
    return table


def main() -> None:
    options = arguments(__doc__, [])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    tasks = [*dictionaries(options.corpora, options.lists), *headword_tasks(options.corpora, options.lists)]
    table = np.concatenate([examples(task) for task in tasks if "affixes" not in task.name])
    features, gains, weights = table[:, :-2], table[:, -2], table[:, -1]
    fitted = LogisticRegression(C=10, fit_intercept=False, max_iter=1000).fit(
        np.tile(features, (2, 1)), np.repeat([1, 0], len(gains)), np.append(weights * gains, weights * (1 - gains))
    )
    print({name: round(float(weight), 2) for name, weight in zip(WEIGHTS, fitted.coef_[0], strict=True)})


if __name__ == "__main__":
    main()
