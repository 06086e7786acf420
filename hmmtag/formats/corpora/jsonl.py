"""JSON Lines as output: a line for each sentence, or for each line of JSON that was read."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hmmtag.errors import HmmtagError

from .answers import SOURCES, Answers
from .blocks import Batch

_BY_WORD = ("words", "tags", "lemmas", "probabilities", "sources")
_ANSWERS = ("tags", "log_probability", "probabilities", "sources", "nbest", "predictions")


def write(batch: Batch, answers: Answers) -> bytes:
    assert answers.log_probabilities is not None
    fields: dict[str, Sequence[Any]] = {
        "words": batch.by_sentence(batch.spellings()),
        "tags": batch.by_sentence([answers.tags[tag] for tag in answers.token_tags.tolist()]),
        "log_probability": list(map(finite, answers.log_probabilities.tolist())),
    }
    if answers.lemmas is not None:
        fields["lemmas"] = batch.by_sentence(answers.lemmas)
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
    if batch.records is None and batch.source != "stdin":
        fields["file"] = [batch.source] * len(batch)
    if running := batch.running:
        places = np.stack([running.starts, running.ends], axis=1) + running.shifts[:, None]
        fields["offsets"] = batch.by_sentence(places.tolist())
    sentences = [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    rows = (row for row in sentences if row["words"]) if batch.records is None else _by_record(batch, sentences)
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    text = "".join(encode(row) + "\n" for row in rows)
    for separator in "\x85\u2028\u2029":  # legal in JSON, but some readers take them for line ends
        text = text.replace(separator, f"\\u{ord(separator):04x}")
    return text.encode(errors="backslashreplace")


def _by_record(batch: Batch, sentences: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A text's sentences are joined again. Keys of an earlier tagging go, and all others stay, renamed if need be."""
    for given, own, spans in batch.records or ():
        parts = sentences[own.start : own.stop]
        joined = parts[-1] | {key: [x for part in parts for x in part[key]] for key in _BY_WORD if key in parts[0]}
        if len(parts) > 1 and "nbest" in joined:
            place = batch.place(int(batch.offsets[own.start]))
            raise HmmtagError(f"{place}: the text has several sentences, and --nbest needs one a line")
        scores = [part["log_probability"] for part in parts]
        joined["log_probability"] = None if None in scores else sum(scores)
        if spans is not None:
            joined |= {"offsets": spans, "sentence_lengths": [len(part["words"]) for part in parts]}
        kept = {key: value for key, value in given.items() if not _is_earlier_answer(given, key)}
        yield {
            f"input_{key}" if key in joined and not _is_replaced(given, key) else key: kept[key] for key in kept
        } | joined


def _is_earlier_answer(given: dict[str, Any], key: str) -> bool:
    return key in _ANSWERS and (key == "nbest" or _is_replaced(given, key))


def _is_replaced(given: dict[str, Any], key: str) -> bool:
    """Whether the record is of an earlier tagging, or the key has a value for each word."""
    by_word = isinstance(given[key], list) and len(given[key]) == len(given.get("words", ()))
    return "words" in given and (by_word or "log_probability" in given)


def finite(value: float) -> float | None:
    """JSON has no infinity, so the log of probability zero is null."""
    return value if value > -np.inf else None
