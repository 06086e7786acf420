"""A series coloured by state, with the posteriors beneath. Needs matplotlib."""

import logging

import matplotlib
import numpy as np
from matplotlib.figure import Figure, SubFigure

from hmmtag.common.text import printable
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.layouts.measurements import Measurements
from hmmtag.model.inference import Inference

from .plots import Panel

_MOST_ROWS, _MOST_MEASURES = 5000, 8
_DATES, _MOST_MARKED = 6, 30  # on the axis; sequences whose starts are drawn


def series(inference: Inference, decoder: str) -> Panel:
    batch = inference.sentences
    tags, measures, values = inference.model.tags, inference.model.measures, batch.values
    times = batch.layout.times(batch) if isinstance(batch, Batch) and isinstance(batch.layout, Measurements) else None
    assert values is not None
    if len(values) > _MOST_ROWS or len(measures) > _MOST_MEASURES:
        logging.getLogger("hmmtag").info(f"drawing no more than {_MOST_ROWS:,} rows and {_MOST_MEASURES} measures")
    states, shown = inference.decode(decoder)[:_MOST_ROWS], measures[:_MOST_MEASURES]
    posteriors = inference.marginals(decoder == "filter").values.reshape(-1, len(tags))[:_MOST_ROWS]
    palette = matplotlib.colormaps["tab10" if len(tags) <= 10 else "tab20"]
    colours, rows = palette(np.arange(len(tags)) % palette.N), np.arange(1, len(states) + 1)

    def draw(figure: Figure | SubFigure) -> None:
        *above, below = figure.subplots(len(shown) + 1, sharex=True)
        for axes, name, column in zip(above, shown, values[:_MOST_ROWS].T, strict=False):
            axes.plot(rows, column, color="0.8", linewidth=0.8, zorder=1)
            axes.scatter(rows, column, c=colours[states], s=12 if len(rows) < 500 else 3, zorder=2)
            axes.set_ylabel(printable(name))
        areas = below.stackplot(rows, posteriors.T, colors=colours, step="mid")
        below.set(xlabel=printable(times[0]) if times else "row", ylabel="P(state)", ylim=(0, 1))
        if times:
            ticks = np.unique(np.linspace(0, len(rows) - 1, _DATES).astype(int))
            if len(batch) > 1:  # time starts again with each sequence
                ticks = np.unique(batch.offsets[np.searchsorted(batch.offsets, ticks, "right") - 1])
            below.set_xticks(rows[ticks], [printable(times[1][row][:19]) for row in ticks.tolist()])
        for axes in (*above, below) if len(batch) <= _MOST_MARKED else ():
            for start in batch.offsets[1:-1][batch.offsets[1:-1] < len(rows)].tolist():
                axes.axvline(start + 0.5, color="0.3", linewidth=0.8)
        figure.legend(areas[:20], list(map(printable, tags[:20])), loc="outside right upper", frameon=False)

    return Panel("The series, coloured by state", 10, 2 + 1.8 * len(shown), draw)
