"""JSON Lines, a sentence a line."""

import json
from collections.abc import Sequence

import numpy as np

from .answers import SOURCES, Answers
from .blocks import Batch


def write(batch: Batch, answers: Answers) -> bytes:
    assert answers.log_probabilities is not None
    fields: dict[str, Sequence[object]] = {
        "words": batch.by_sentence(batch.spellings()),
        "tags": batch.by_sentence([answers.tags[tag] for tag in answers.token_tags.tolist()]),
        "log_probability": list(map(finite, answers.log_probabilities.tolist())),
    }
    if answers.probabilities is not None:
        fields["probabilities"] = batch.by_sentence(answers.probabilities)
    if answers.sources is not None:
        fields["sources"] = batch.by_sentence([SOURCES[at] for at in answers.sources.tolist()])
    if answers.nbest is not None:
        fields["nbest"] = [
            [{"tags": tags, "log_probability": finite(score)} for tags, score in paths] for paths in answers.nbest
        ]
    if answers.predictions is not None:
        fields["predictions"] = answers.predictions
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    text = "".join(
        encode(dict(zip(fields, row, strict=True))) + "\n" for row in zip(*fields.values(), strict=True) if row[0]
    )
    for separator in "\x85\u2028\u2029":  # legal in JSON, but some readers take them for line ends
        text = text.replace(separator, f"\\u{ord(separator):04x}")
    return text.encode()


def finite(value: float) -> float | None:
    """JSON has no infinity, so the log of probability zero is null."""
    return value if value > -np.inf else None
