"""A small neural network, whose weights were fitted across languages and ship with the package.

    hidden = max(0, features @ hidden weights)
    outputs = [features, hidden] @ output weights

Features and weights are whole numbers in fixed units, so that no BLAS or number of threads changes a sum.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Floats

FEATURE_UNIT, WEIGHT_UNIT = 64, 256


class Network(NamedTuple):
    features: list[str]
    hidden: Floats  # [feature, unit], in WEIGHT_UNIT
    outputs: Floats  # [feature and then unit, output], in WEIGHT_UNIT

    @staticmethod
    def from_record(record: Mapping[str, Any], output_count: int) -> "Network":
        """Raises ValueError or OverflowError if the record is damaged."""
        features = record["features"].split(", ")
        hidden = np.array(record["hidden"].split(), np.int16).reshape(len(features), -1)
        outputs = np.array(record["outputs"].split(), np.int16).reshape(sum(hidden.shape), output_count)
        return Network(features, hidden.astype(float), outputs.astype(float))

    def record(self) -> dict[str, str]:
        hidden, outputs = (" ".join(map(str, weights.astype(int).flat)) for weights in (self.hidden, self.outputs))
        return {"features": ", ".join(self.features), "hidden": hidden, "outputs": outputs}

    def for_features(self, names: list[str]) -> "Network":
        """Return the same function of these features in this order, which must have all of its own."""
        hidden, outputs = np.zeros((len(names), self.hidden.shape[1])), np.zeros((len(names), self.outputs.shape[1]))
        rows, size = list(map(names.index, self.features)), len(self.features)
        hidden[rows], outputs[rows] = self.hidden, self.outputs[:size]
        return Network(names, hidden, np.vstack([outputs, self.outputs[size:]]))

    def apply(self, features: Floats) -> Floats:
        """From [row, feature] to [row, output]."""
        inputs, size = features * FEATURE_UNIT, len(self.features)
        np.rint(inputs, out=inputs)
        hidden = inputs.dot(self.hidden)
        hidden *= 1 / WEIGHT_UNIT
        np.rint(np.maximum(hidden, 0, out=hidden), out=hidden)
        sums: Floats = inputs.dot(self.outputs[:size]) + hidden.dot(self.outputs[size:])
        sums /= FEATURE_UNIT * WEIGHT_UNIT
        return sums
