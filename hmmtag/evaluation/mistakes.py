"""Which words are tagged wrongly most often, and sentences that show each confusion."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, Ints
from hmmtag.common.sentences import Sentences

_EXAMPLES = 2  # of each confusion
_CONTEXT = 6  # tokens on each side
_KEPT = 100  # words, and confusions with examples


class Mistakes:
    def __init__(self) -> None:
        self._by_word: dict[str, Counter[tuple[int, int]]] = defaultdict(Counter)
        self._examples: dict[tuple[int, int], dict[str, str]] = defaultdict(dict)  # by word

    def add(self, batch: Sentences, wanted: Ints, found: Ints, wrong: Bools) -> None:
        places = np.flatnonzero(wrong)
        for token, word, *tags in zip(
            *(values.tolist() for values in (places, batch.tokens[places], wanted[places], found[places])), strict=True
        ):
            pair, spelling = (tags[0], tags[1]), batch.words[word]
            self._by_word[spelling][pair] += 1
            if len(self._examples[pair]) < _EXAMPLES and spelling not in self._examples[pair]:
                self._examples[pair][spelling] = _excerpt(batch, token)

    def figures(self, names: list[str], confusions: list[tuple[str, str, int]]) -> dict[str, Any]:
        worst = sorted(self._by_word.items(), key=lambda item: (-item[1].total(), item[0]))[:_KEPT]
        examples = {(names[a], names[b]): list(found.values()) for (a, b), found in self._examples.items()}
        return {
            "error_words": [
                (word, pairs.total(), *(names[tag] for tag in pairs.most_common(1)[0][0])) for word, pairs in worst
            ],
            "examples": [(gold, predicted, examples[gold, predicted]) for gold, predicted, _ in confusions[:_KEPT]],
        }


def _excerpt(batch: Sentences, token: int) -> str:
    sentence = int(np.searchsorted(batch.offsets, token, side="right")) - 1
    start, end = max(batch.offsets[sentence], token - _CONTEXT), min(batch.offsets[sentence + 1], token + _CONTEXT + 1)
    words = [batch.words[word] for word in batch.tokens[start:end].tolist()]
    words[token - start] = f"[{words[token - start]}]"
    return " ".join(
        ["…"] * int(start > batch.offsets[sentence]) + words + ["…"] * int(end < batch.offsets[sentence + 1])
    )
