"""Reading the JSON Lines that `train-em --log` writes."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hmmtag.errors import HmmtagError

from .source.text import TextSource


def read_log(name: str) -> list[dict[str, Any]]:
    source = TextSource(name)
    records = []
    for line, text in enumerate(b"".join(source.blocks()).splitlines(), 1):
        try:
            record = json.loads(text) if text.strip() else None
            if record is not None:
                figures = [record["iteration"], record["log_likelihood"], record.get("dev_accuracy", 0)]
                if not all(map(math.isfinite, figures)):
                    raise ValueError
                records.append(record)
        except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
            raise HmmtagError(
                f"{source.name}:{line}: is not a line of a training log; give the file that train-em --log wrote"
            ) from None
    if not records:
        raise HmmtagError(f"{source.name}: the log is empty")
    return records


def phase_name(record: Mapping[str, Any]) -> str:
    """An iteration's phase as people read it, without its number."""
    phase = str(record.get("phase", "")).rstrip(" 0123456789")
    return {"baum-welch": "Baum-Welch", "refit": "smoothing"}.get(phase, phase)
