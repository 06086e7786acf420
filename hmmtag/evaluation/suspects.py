"""The gold tags that a model, which has not seen them, most strongly disputes."""

from typing import Any

import numpy as np

from hmmtag.common.arrays import Floats, Ints, appended, look_up
from hmmtag.common.files import name_in_output
from hmmtag.common.sentences import Sentences
from hmmtag.model.inference import Inference

_LEAST_POSTERIOR, _LEAST_DOUBT = 1e-5, 1e-3


class Suspects:
    def __init__(self, most: int) -> None:
        self._most, self._found = most, list[tuple[float, dict[str, Any]]]()

    def add(self, gold: Sentences, inference: Inference, names: list[str], tags: Ints, confidence: Floats) -> None:
        """A token ranks by the odds of its predicted tag, over the posterior of its gold one."""
        wanted = appended(look_up(gold.tags, {name: at for at, name in enumerate(names)}), -1)[gold.token_tags]
        disputed = np.flatnonzero((gold.token_tags >= 0) & (wanted != tags))
        marginals = inference.marginals()
        cells = np.where(wanted[disputed] < 0, -1, marginals.positions(disputed, wanted[disputed]))
        posteriors, sure = appended(marginals.values, 0)[cells], confidence[disputed]
        scores = sure / (1 - sure + _LEAST_DOUBT) / (posteriors + _LEAST_POSTERIOR)
        for place in np.argsort(-scores, kind="stable")[: self._most].tolist():
            token = disputed[place]
            suspect = {
                "file": name_in_output(gold.source),
                "line": int(gold.lines[token]),
                "word": gold.words[gold.tokens[token]],
                "gold": gold.tags[gold.token_tags[token]],
                "predicted": names[tags[token]],
                "confidence": round(float(sure[place]), 3),
            }
            if suspect["gold"] != suspect["predicted"]:
                self._found.append((float(scores[place]), suspect))

    def figures(self) -> dict[str, Any]:
        ranked = sorted(self._found, key=lambda found: -found[0])
        return {"suspects": [suspect for _, suspect in ranked[: self._most]]}
