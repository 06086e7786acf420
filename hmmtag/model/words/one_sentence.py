"""The best path of a single sentence of known words, without the set-up that a batch shares."""

import numpy as np

from .model import WordModel


class KnownSentences:
    def __init__(self, model: WordModel) -> None:
        self._ids, self._lattice = model.vocabulary.ids, model.lattice()

    def best_tags(self, words: list[str]) -> list[int] | None:
        """None if a word is unknown or is no string, or if the sentence is empty or impossible."""
        try:
            tokens = np.array([self._ids[word] for word in words], np.int32)
            scores, tags = self._lattice.viterbi(tokens, np.array([0, len(words)]))
        except (KeyError, TypeError, ValueError):
            return None
        return tags.tolist() if words and scores[0] > -np.inf else None
