"""The pictures of `report`. Needs matplotlib."""

import io
import logging
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from hmmtag.common.arrays import Floats, normalise_rows
from hmmtag.common.text import printable, sample
from hmmtag.evaluation.scoring import Score
from hmmtag.model.hmm import Model

from .fonts import DEFAULT, families_for
from .tables import labeller, width_of

log = logging.getLogger("hmmtag")

MOST_TAGS = 30  # with more, only the commonest are drawn
_MOST_WORDS = 96
_WORDS_IN_A_ROW = 12
_MOST_ROWS = 16
_LABEL_LENGTH = 60
_INK, _ACCENT = "#1f5fa8", "#d9581e"
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a word or tag is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "hmmtag",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


class Panel(NamedTuple):
    title: str
    width: float  # inches
    height: float
    draw: Callable[[Figure | SubFigure], None]


def image(panels: Sequence[Panel], kind: str) -> bytes:
    """The panels, one above another, as PNG or SVG."""
    picture, missing = _drawn(panels, kind, [DEFAULT])
    if kind == "png" and missing:  # an SVG leaves the choice to its viewer
        picture, missing = _drawn(panels, kind, families_for(missing))
        if missing:
            log.warning(
                f"no installed font has {sample(sorted(map(chr, missing)))}; install one, or write an .svg or .html"
            )
    return picture


def _drawn(panels: Sequence[Panel], kind: str, families: list[str]) -> tuple[bytes, set[int]]:
    """The picture, and the characters that these fonts lack."""
    heights = [panel.height for panel in panels]
    buffer = io.BytesIO()
    fonts = {"font.family": families} if len(families) > 1 else {}
    with matplotlib.style.context(["default", _STYLE | fonts]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure(figsize=(max(panel.width for panel in panels), sum(heights)), layout="constrained")
        places = figure.subfigures(len(panels), squeeze=False, height_ratios=heights)[:, 0]
        for panel, place in zip(panels, places, strict=True):
            place.suptitle(panel.title, fontweight="bold")
            panel.draw(place)
        metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue(), {int(found[1]) for w in caught if (found := re.match(r"Glyph (\d+) ", str(w.message)))}


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LABEL_LENGTH else f"{text[: _LABEL_LENGTH // 2]}…{text[1 - _LABEL_LENGTH // 2 :]}"


def _inches(labels: Sequence[str]) -> float:
    return 0.075 * max(width_of(_label(label)) for label in labels)


def training(history: Sequence[Mapping[str, Any]]) -> Panel:
    series = {"log_likelihood": "log-likelihood"}
    if all("dev_accuracy" in record for record in history):
        series["dev_accuracy"] = "dev accuracy"

    def draw(figure: Figure | SubFigure) -> None:
        for axes, (key, name) in zip(figure.subplots(1, len(series), squeeze=False)[0], series.items(), strict=True):
            axes.plot([record["iteration"] for record in history], [record[key] for record in history], color="0.75")
            for phase, group in groupby(history, lambda record: str(record.get("phase", "")).rstrip(" 0123456789")):
                points = [(record["iteration"], record[key]) for record in group]
                color = {"refit": _ACCENT, "start": "0.3"}.get(phase, _INK)
                axes.plot(
                    *zip(*points, strict=True),
                    "o",
                    markersize=5 if len(history) < 60 else 2,
                    color=color,
                    label=_label(phase),
                )
            axes.set(xlabel="iteration", ylabel=name)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.yaxis.set_major_formatter(
                PercentFormatter(1) if key == "dev_accuracy" else StrMethodFormatter("{x:,.10g}")
            )
            axes.grid(color="0.92")
            if len({record.get("phase") for record in history}) > 1:
                axes.legend(frameon=False)

    return Panel("Training", 2.5 + 4 * len(series), 3.6, draw)


def _heat_map(
    title: str, values: Floats, texts: list[list[str]], rows: list[str], columns: list[str], names: tuple[str, str, str]
) -> Panel:
    cell = max(0.36, min(0.9, 4 / max(len(rows), len(columns))))
    upright = _inches(columns) > cell

    def draw(figure: Figure | SubFigure) -> None:
        axes = figure.subplots()
        mesh = axes.pcolormesh(values, cmap="Blues", norm=PowerNorm(0.5, 0, 1), edgecolors="white", linewidth=0.5)
        axes.set_xticks(np.arange(len(columns)) + 0.5, map(_label, columns), rotation=90 * upright, fontsize=9)
        axes.set_yticks(np.arange(len(rows)) + 0.5, map(_label, rows), fontsize=9)
        axes.set(ylabel=names[0], xlabel=names[1], ylim=(len(rows), 0))
        _bare(axes)
        for (row, column), value in np.ndenumerate(values):
            if texts[row][column]:
                color, size = "white" if value > 0.4 else "black", 7 if cell < 0.5 else 11
                axes.text(
                    column + 0.5, row + 0.5, texts[row][column], ha="center", va="center", color=color, fontsize=size
                )
        figure.colorbar(mesh, label=names[2], shrink=min(1, 8 / len(rows)) if len(rows) > 12 else 1)

    width = max(5.5, cell * len(columns) + _inches(rows) + 1.8)
    return Panel(title, width, max(3, cell * len(rows) + (_inches(columns) if upright else 0.2) + 1), draw)


def _bare(axes: Axes) -> None:
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _commonest(weights: Floats, most: int) -> list[int]:
    return sorted(np.argsort(-weights, kind="stable")[:most].tolist())


def _of(shown: int, total: int) -> str:
    return f": the {shown} commonest of {total:,} tags" if shown < total else ""


def transitions(model: Model, most: int = MOST_TAGS) -> Panel:
    shown = _commonest(model.tag_frequencies, most)
    names = list(map(labeller(model.tags), (model.tags[tag] for tag in shown)))
    values = model.transitions[[-1, *shown]][:, shown + [-1] * model.has_end]
    texts = [[f"{value:.2f}".lstrip("0") if value >= 0.005 else "" for value in row] for row in values]
    title = "Transitions" + _of(len(shown), len(model.tags))
    return _heat_map(
        title, values, texts, ["(start)", *names], names + ["(end)"] * model.has_end, ("from", "to", "P(to | from)")
    )


def confusion(score: Score, most: int = MOST_TAGS) -> Panel:
    names = list(score.per_tag)
    ids = {name: index for index, name in enumerate(names)}
    counts = np.diag([round(row["recall"] * row["support"]) for row in score.per_tag.values()]).astype(float)
    for gold, predicted, count in score.confusions:
        counts[ids[gold], ids[predicted]] = count
    rows = columns = _commonest(counts.sum(axis=1), most)
    if score.many_to_one is not None:  # two tagsets: put each induced tag under the gold tag that it stands for
        rows = [tag for tag in rows if counts[tag].any()]
        columns = sorted(
            (tag for tag in _commonest(counts.sum(axis=0), most) if counts[:, tag].any()),
            key=lambda tag: counts[:, tag].argmax(),
        )
    texts = [
        ["" if not n else f"{n:.0f}" if n < 1e4 else f"{n / 1e3:.0f}k" for n in row] for row in counts[rows][:, columns]
    ]
    title = "Confusions" + _of(len(rows), int(np.count_nonzero(counts.sum(axis=1))))
    label = labeller(names)
    labels = [label(names[tag]) for tag in rows], [label(names[tag]) for tag in columns]
    return _heat_map(
        title, normalise_rows(counts)[rows][:, columns], texts, *labels, ("gold", "predicted", "share of the gold tag")
    )


def trellis(facts: Mapping[str, Any], tagset: Sequence[str], most: int = MOST_TAGS) -> list[Panel]:
    """A long sentence wraps: each stretch of words is a panel, with the tags that it needs."""
    size, total = min(len(facts["words"]), _MOST_WORDS), len(facts["words"])
    step = math.ceil(size / math.ceil(size / _WORDS_IN_A_ROW))
    panels = []
    for start in range(0, size, step):
        end = min(start + step, size)
        title = "Trellis" + (f": words {start + 1} to {end} of {total}" if step < total else "")
        words, path, columns = (facts[key][start:end] for key in ("words", "tags", "trellis"))
        panels.append(_stretch(title, words, path, columns, min(most, _MOST_ROWS), labeller(tagset)))
    return panels


def _stretch(
    title: str, words: list[str], path: list[str], columns: list[Any], most: int, label: Callable[[str], str]
) -> Panel:
    strength: dict[str, float] = dict.fromkeys(path, 2.0)
    for column in columns:
        strength |= {tag: max(strength.get(tag, 0), row["posterior"]) for tag, row in column.items()}
    tags = sorted(sorted(strength, key=lambda tag: -strength[tag])[: max(most, len(set(path)))])
    nodes = [{tags.index(tag): row["posterior"] for tag, row in column.items() if tag in tags} for column in columns]
    labels = list(map(label, tags))
    step = max(0.65, min(1.4, _inches(words) + 0.15))

    def draw(figure: Figure | SubFigure) -> None:
        axes = figure.subplots()
        for position in range(1, len(nodes)):
            for a, b in ((a, b) for a in nodes[position - 1] for b in nodes[position]):
                if min(nodes[position - 1][a], nodes[position][b]) >= 0.005:
                    axes.plot([position - 1, position], [a, b], color="0.8", linewidth=0.8, zorder=1)
        axes.plot([tags.index(tag) for tag in path], color=_ACCENT, linewidth=2.5, zorder=2)
        for position, column in enumerate(nodes):
            for row, value in column.items():
                visible, chosen = value >= 0.005, tags[row] == path[position]
                fill = matplotlib.colormaps["Blues"](0.08 + 0.8 * value)
                axes.scatter(
                    position,
                    row,
                    560 if visible else 25,
                    color=fill,
                    edgecolors=_ACCENT if chosen else "0.6",
                    linewidths=1 + chosen,
                    zorder=3,
                )
                if visible:
                    text = "1" if value >= 0.995 else f"{value:.2f}".lstrip("0")
                    axes.text(
                        position,
                        row,
                        text,
                        ha="center",
                        va="center",
                        fontsize=9,
                        color="white" if value > 0.55 else "black",
                        zorder=4,
                    )
        axes.set_xticks(range(len(words)), map(_label, words), rotation=45 * (_inches(words) > step))
        axes.set_yticks(range(len(tags)), map(_label, labels))
        axes.set(
            xlim=(-0.5, len(words) - 0.5),
            ylim=(len(tags) - 0.5, -0.5),
            xlabel="Circles: P(tag | sentence). Orange: the best path.",
        )
        axes.xaxis.tick_top()
        axes.grid(axis="y", color="0.94", zorder=0)
        _bare(axes)

    slant = 0.7 * _inches(words) * (_inches(words) > step)
    return Panel(
        title, max(5.5, step * len(words) + _inches(labels) + 0.6), max(3, 0.42 * len(tags) + 1.2 + slant), draw
    )
