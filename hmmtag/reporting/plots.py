"""The pictures of `report`. Needs matplotlib."""

import io
import logging
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby, pairwise, product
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
from hmmtag.formats.logs import phase_name
from hmmtag.model.hmm import Model

from .categories import chain_of, grouped, summed
from .fonts import DEFAULT, families_for
from .tables import labeller, width_of

log = logging.getLogger("hmmtag")

MOST_TAGS = 30  # with more, only the commonest are drawn
_MOST_WORDS = 96
_WORDS_IN_A_ROW = 12
_MOST_ROWS = 16
_LABEL_LENGTH = 60
_MANY_ITERATIONS = 60  # get smaller markers
_LEAST_SHOWN = 0.005  # a lower probability rounds to zero
_THOUSANDS_FROM = 10_000  # a count from here on is written as 10k
_DOTS_AN_INCH = 130

# Sizes, in inches
_CHARACTER_WIDTH = 0.075
_LEAST_WIDTH = 5.5
_LEAST_HEIGHT = 3
_GRID_SIZE = 4  # of a heat map, as far as the limits on its cells allow
_SMALLEST_CELL = 0.36
_LARGEST_CELL = 0.9
_NARROWEST_WORD = 0.65  # in a trellis
_WIDEST_WORD = 1.4
_TAG_HEIGHT = 0.42

_INK = "#1f5fa8"
_ACCENT = "#d9581e"
_PHASE_COLORS = {"smoothing": _ACCENT, "start": "0.3"}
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
    """Return the panels, one above another, as PNG or SVG."""
    picture, missing = _drawn(panels, kind, [DEFAULT])
    if kind == "png" and missing:  # an SVG leaves the choice to its viewer
        picture, missing = _drawn(panels, kind, families_for(missing))
        if missing:
            log.warning(
                f"no installed font has {sample(sorted(map(chr, missing)))}; install one, or write an .svg or .html"
            )
    return picture


def _drawn(panels: Sequence[Panel], kind: str, families: list[str]) -> tuple[bytes, set[int]]:
    """Return the picture, and the characters that these fonts lack."""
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
        metadata = {"Date": None, "Creator": "hmmtag"} if kind == "svg" else {"Software": "hmmtag"}
        figure.savefig(buffer, format=kind, dpi=_DOTS_AN_INCH, metadata=metadata)
    glyphs = [re.match(r"Glyph (\d+) ", str(warning.message)) for warning in caught]
    return buffer.getvalue(), {int(glyph[1]) for glyph in glyphs if glyph}


def _label(text: str) -> str:
    """Return a text that can be drawn, with its middle left out if it is long."""
    text = printable(text)
    if len(text) <= _LABEL_LENGTH:
        return text
    half = _LABEL_LENGTH // 2
    return f"{text[:half]}…{text[1 - half :]}"


def _inches(labels: Sequence[str]) -> float:
    return _CHARACTER_WIDTH * max(width_of(_label(label)) for label in labels)


def training(history: Sequence[Mapping[str, Any]]) -> Panel:
    """Smoothing gives another kind of model, whose jump in likelihood would flatten Baum-Welch's curve beside it."""
    curve = [record for record in history if phase_name(record) == "Baum-Welch"]
    charts = [("", history, "log_likelihood")]
    if 1 < len(curve) < len(history):
        charts = [("Baum-Welch", curve, "log_likelihood"), ("All phases", history, "log_likelihood")]
    if all("dev_accuracy" in record for record in history):
        charts.append(("", history, "dev_accuracy"))

    def draw(figure: Figure | SubFigure) -> None:
        all_axes = figure.subplots(1, len(charts), squeeze=False)[0]
        for axes, (title, records, key) in zip(all_axes, charts, strict=True):
            _draw_curve(axes, records, key, "dev accuracy" if key == "dev_accuracy" else "log-likelihood")
            axes.set_title(title, fontsize=10)

    return Panel("Training", width=2.5 + 4 * len(charts), height=3.6, draw=draw)


def _draw_curve(axes: Axes, history: Sequence[Mapping[str, Any]], key: str, name: str) -> None:
    axes.plot([record["iteration"] for record in history], [record[key] for record in history], color="0.75")
    marker_size = 5 if len(history) < _MANY_ITERATIONS else 2
    for phase, group in groupby(history, phase_name):
        records = list(group)
        iterations = [record["iteration"] for record in records]
        values = [record[key] for record in records]
        color = _PHASE_COLORS.get(phase, _INK)
        axes.plot(iterations, values, "o", markersize=marker_size, color=color, label=_label(phase))
    axes.set(xlabel="iteration", ylabel=name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1) if key == "dev_accuracy" else StrMethodFormatter("{x:,.10g}"))
    axes.grid(color="0.92")
    if len({record.get("phase") for record in history}) > 1:
        axes.legend(frameon=False)


def _heat_map(
    title: str, values: Floats, texts: list[list[str]], rows: list[str], columns: list[str], names: tuple[str, str, str]
) -> Panel:
    """Return a grid of probabilities, with a text in each cell. `names` are of the rows, the columns and the values."""
    rows_name, columns_name, values_name = names
    cell = max(_SMALLEST_CELL, min(_LARGEST_CELL, _GRID_SIZE / max(len(rows), len(columns))))
    upright = _inches(columns) > cell  # the columns' labels
    font_size = 7 if cell < 0.5 else 11

    def draw(figure: Figure | SubFigure) -> None:
        axes = figure.subplots()
        norm = PowerNorm(gamma=0.5, vmin=0, vmax=1)
        mesh = axes.pcolormesh(values, cmap="Blues", norm=norm, edgecolors="white", linewidth=0.5)
        axes.set_xticks(np.arange(len(columns)) + 0.5, map(_label, columns), rotation=90 if upright else 0, fontsize=9)
        axes.set_yticks(np.arange(len(rows)) + 0.5, map(_label, rows), fontsize=9)
        axes.set(ylabel=rows_name, xlabel=columns_name, ylim=(len(rows), 0))
        _bare(axes)
        for (row, column), value in np.ndenumerate(values):
            if text := texts[row][column]:
                color = "white" if value > 0.4 else "black"
                axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=color, fontsize=font_size)
        figure.colorbar(mesh, label=values_name, shrink=8 / len(rows) if len(rows) > 12 else 1)

    labels_height = _inches(columns) if upright else 0.2
    width = max(_LEAST_WIDTH, cell * len(columns) + _inches(rows) + 1.8)
    height = max(_LEAST_HEIGHT, cell * len(rows) + labels_height + 1)
    return Panel(title, width, height, draw)


def _bare(axes: Axes) -> None:
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _commonest(weights: Floats, most: int) -> list[int]:
    return sorted(np.argsort(-weights, kind="stable")[:most].tolist())


def _of(shown: int, total: int) -> str:
    return f": the {shown} commonest of {total:,} tags" if shown < total else ""


def _probability_text(value: float) -> str:
    return f"{value:.2f}".lstrip("0") if value >= _LEAST_SHOWN else ""


def _count_text(count: float) -> str:
    if count >= _THOUSANDS_FROM:
        return f"{count / 1000:.0f}k"
    return f"{count:.0f}" if count else ""


def transitions(model: Model, most: int = MOST_TAGS) -> Panel:
    chain = chain_of(model)
    shown = _commonest(chain.frequencies, most)
    label = labeller(chain.names)
    names = [label(chain.names[state]) for state in shown]
    boundary = len(chain.names)
    targets = list(shown)
    target_names = list(names)
    if model.has_end:
        targets.append(boundary)
        target_names.append("(end)")
    values = chain.transitions[[boundary, *shown]][:, targets]
    texts = [list(map(_probability_text, row)) for row in values]
    title = "Transitions" + " of categories" * (boundary < len(model.tags)) + _of(len(shown), boundary)
    return _heat_map(title, values, texts, ["(start)", *names], target_names, ("from", "to", "P(to | from)"))


def confusion(score: Score, most: int = MOST_TAGS) -> Panel:
    names = list(score.per_tag)
    ids = {name: index for index, name in enumerate(names)}
    counts = np.diag([round(row["recall"] * row["support"]) for row in score.per_tag.values()]).astype(float)
    for gold, predicted, count in score.confusions:
        counts[ids[gold], ids[predicted]] = count
    names, groups = grouped(names)
    counts = summed(counts, groups)
    rows = columns = _commonest(counts.sum(axis=1), most)
    if score.many_to_one is not None:  # two tagsets: put each induced tag under the gold tag that it stands for
        rows = [tag for tag in rows if counts[tag].any()]
        columns = [tag for tag in _commonest(counts.sum(axis=0), most) if counts[:, tag].any()]
        columns.sort(key=lambda tag: counts[:, tag].argmax())
    shares = normalise_rows(counts)[rows][:, columns]
    texts = [list(map(_count_text, row)) for row in counts[rows][:, columns]]
    title = (
        "Confusions"
        + " of categories" * (len(names) < len(groups))
        + _of(len(rows), int(np.count_nonzero(counts.sum(axis=1))))
    )
    label = labeller(names)
    gold_names = [label(names[tag]) for tag in rows]
    predicted_names = [label(names[tag]) for tag in columns]
    return _heat_map(title, shares, texts, gold_names, predicted_names, ("gold", "predicted", "share of the gold tag"))


def trellis(facts: Mapping[str, Any], tagset: Sequence[str], most: int = MOST_TAGS) -> list[Panel]:
    """Return the panels of a sentence's trellis. A long one wraps, and each stretch has the tags that it needs."""
    total = len(facts["words"])
    size = min(total, _MOST_WORDS)
    panel_count = math.ceil(size / _WORDS_IN_A_ROW)
    step = math.ceil(size / panel_count)
    panels = []
    for start in range(0, size, step):
        end = min(start + step, size)
        title = "Trellis" + (f": words {start + 1} to {end} of {total}" if step < total else "")
        words, path, columns = (facts[key][start:end] for key in ("words", "tags", "trellis"))
        panels.append(_stretch(title, words, path, columns, min(most, _MOST_ROWS), labeller(tagset)))
    return panels


def _shown_tags(path: list[str], columns: list[Any], most: int) -> list[str]:
    """Return the tags of the best path, and as many of those with the highest posteriors as there is room for."""
    strength = dict.fromkeys(path, math.inf)
    for column in columns:
        for tag, row in column.items():
            strength[tag] = max(strength.get(tag, 0), row["posterior"])
    strongest = sorted(strength, key=lambda tag: -strength[tag])
    return sorted(strongest[: max(most, len(set(path)))])


def _stretch(
    title: str, words: list[str], path: list[str], columns: list[Any], most: int, label: Callable[[str], str]
) -> Panel:
    tags = _shown_tags(path, columns, most)
    labels = list(map(label, tags))
    # By position, the posterior in each row of the picture.
    nodes = [{tags.index(tag): row["posterior"] for tag, row in column.items() if tag in tags} for column in columns]
    word_width = max(_NARROWEST_WORD, min(_WIDEST_WORD, _inches(words) + 0.15))
    slanted = _inches(words) > word_width

    def draw(figure: Figure | SubFigure) -> None:
        axes = figure.subplots()
        _draw_arcs(axes, nodes)
        axes.plot([tags.index(tag) for tag in path], color=_ACCENT, linewidth=2.5, zorder=2)
        for position, column in enumerate(nodes):
            for row, posterior in column.items():
                _draw_node(axes, position, row, posterior, on_path=tags[row] == path[position])
        axes.set_xticks(range(len(words)), map(_label, words), rotation=45 if slanted else 0)
        axes.set_yticks(range(len(tags)), map(_label, labels))
        axes.set(
            xlim=(-0.5, len(words) - 0.5),
            ylim=(len(tags) - 0.5, -0.5),
            xlabel="Circles: P(tag | sentence). Orange: the best path.",
        )
        axes.xaxis.tick_top()
        axes.grid(axis="y", color="0.94", zorder=0)
        _bare(axes)

    words_height = 0.7 * _inches(words) if slanted else 0  # the sine of 45 degrees
    width = max(_LEAST_WIDTH, word_width * len(words) + _inches(labels) + 0.6)
    height = max(_LEAST_HEIGHT, _TAG_HEIGHT * len(tags) + 1.2 + words_height)
    return Panel(title, width, height, draw)


def _draw_arcs(axes: Axes, nodes: list[dict[int, float]]) -> None:
    for position, (sources, targets) in enumerate(pairwise(nodes)):
        for source, target in product(sources, targets):
            if min(sources[source], targets[target]) >= _LEAST_SHOWN:
                axes.plot([position, position + 1], [source, target], color="0.8", linewidth=0.8, zorder=1)


def _draw_node(axes: Axes, position: int, row: int, posterior: float, on_path: bool) -> None:
    """Draw a circle with its posterior in it, or a dot if that rounds to zero."""
    visible = posterior >= _LEAST_SHOWN
    axes.scatter(
        position,
        row,
        s=560 if visible else 25,
        color=matplotlib.colormaps["Blues"](0.08 + 0.8 * posterior),
        edgecolors=_ACCENT if on_path else "0.6",
        linewidths=2 if on_path else 1,
        zorder=3,
    )
    if visible:
        text = "1" if posterior >= 1 - _LEAST_SHOWN else _probability_text(posterior)
        color = "white" if posterior > 0.55 else "black"
        axes.text(position, row, text, ha="center", va="center", fontsize=9, color=color, zorder=4)


def reliability(score: Score) -> Panel:
    """Accuracy against confidence. A point's area shows its tokens."""
    confidence, accuracy, tokens = (
        np.array([row[name] for row in score.reliability]) for name in ("confidence", "accuracy", "tokens")
    )

    def draw(figure: Figure | SubFigure) -> None:
        axes = figure.subplots()
        axes.plot([0, 1], [0, 1], color="0.75", linestyle="--", label="perfectly calibrated")
        axes.plot(confidence, accuracy, color=_INK)
        axes.scatter(confidence, accuracy, 12 + 300 * tokens / tokens.max(), color=_INK, clip_on=False, zorder=3)
        axes.set(xlabel="confidence", ylabel="tags that were right", xlim=(0, 1), ylim=(0, 1), aspect="equal")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(frameon=False, loc="upper left")

    return Panel(f"Reliability: calibration error {score.calibration_error:.1%}", _LEAST_WIDTH, _GRID_SIZE, draw)
