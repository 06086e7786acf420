"""The probability of one given path, factor by factor."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hmmtag.common.arrays import appended
from hmmtag.engine import Lattice
from hmmtag.model.inference import Inference

from .tables import section


def path_factors(inference: Inference, tags: list[int]) -> dict[str, Any]:
    """The list stops at a factor of zero. A word's factors are given all that the model sees before it."""
    model, emissions, tokens = inference.model, inference.emissions, inference.sentences.tokens
    cells = emissions.lists.positions(tokens, np.array(tags))
    weights, entries = appended(emissions.lists.values, 0)[cells], appended(emissions.entries, 0)[cells]
    count, boundary = len(tags), (len(model.tags), emissions.factors.boundary_entry)
    steps = Lattice(emissions.factors, np.arange(count + 1), np.array(tags), weights, entries).trellis(
        np.arange(count)
    )[2]
    before = [boundary, boundary, *zip(tags, entries.tolist(), strict=True)]
    words, names = [*inference.sentences.spellings(), None], [*model.tags, None]
    log_scales, rows, total = appended(emissions.log_scales()[tokens], 0), [], 0.0
    for at, tag in enumerate([*tags, *[len(model.tags)] * model.has_end]):
        (older, older_entry), (previous, entry) = before[at : at + 2]
        move = float(emissions.factors.next_tags(older, previous, entry, older_entry)[tag])
        steps[at] *= at == count or cells[at] >= 0  # the tag is no candidate
        emission = float(steps[at] / move * math.exp(log_scales[at])) if move and at < count else None
        rows.append(
            {"word": words[at], "from": names[previous], "to": names[tag], "transition": move, "emission": emission}
        )
        if not steps[at] > 0:
            return {"factors": rows, "log_probability": None}
        total += math.log(steps[at]) + float(log_scales[at])
    return {"factors": rows, "log_probability": total}


def path_text(path: dict[str, Any], label: Callable[[str], str]) -> str:
    rows = [["word", "from", "to", "transition", "emission"]]
    for row in path["factors"]:
        emission = "" if row["emission"] is None else f"{row['emission']:.6g}"
        rows.append(
            [
                row["word"] or "",
                label(row["from"] or "(start)"),
                label(row["to"] or "(end)"),
                f"{row['transition']:.6g}",
                emission,
            ]
        )
    total = path["log_probability"]
    product = "0" if total is None else f"{math.exp(min(total, 700)):.6g}  (log {total:.6f})"
    return section("The given path, factor by factor", rows, "l") + f"  P(words, given path)  {product}\n"
