import logging
from pathlib import Path
from typing import Any

import click

from hmmtag.api.annotator import Annotator
from hmmtag.common.files import write_file
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.common.stages import stage
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.logs import read_log

from . import options
from .command import Command
from .explain import first_sentence, typed_sentence

_NEEDS = {
    "training": "a model from train-em, or --log",
    "confusion": "a tagged file to score",
    "reliability": "a tagged file, and a model that gives a confidence",
    "series": "a model of measurements and a file",
    "trellis": "--sentence or a file",
}


@click.command("report", Command, first=["log"])
@click.argument("files", type=options.FILE, nargs=-1)
@options.model
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    default="report.html",
    metavar="FILE",
    help="An .html, .png or .svg file, or - for HTML on stdout. Default: report.html.",
)
@click.option(
    "--figure",
    "figures",
    type=click.Choice(["training", "transitions", "confusion", "reliability", "trellis", "series"]),
    multiple=True,
    help="Draw only this. Repeatable.",
)
@click.option(
    "--log", type=options.FILE, metavar="FILE", help="Draw this log from train-em. Default: the history in the model."
)
@click.option("--sentence", metavar="WORDS", help="Draw this sentence's trellis. Default: the first of FILES.")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=30,
    metavar="N",
    help="Tags in each picture, and rows in each table. Default: 30.",
)
@options.together(options.decoder, options.tokenize, options.reading, options.threads, options.every_command)
def command(
    files: tuple[str, ...],
    model: str,
    output: str,
    figures: tuple[str, ...],
    log: str | None,
    sentence: str | None,
    top: int,
    decoder: str,
    threads: int | None,
    **reading: Any,
) -> None:
    """Draw the training curve and the transitions and, given tagged FILES, the confusions and a trellis.

    \b
    Examples:
      hmmtag report test.conllu -o report.html
      hmmtag report --figure trellis --sentence "time flies" -o trellis.png
    """
    kind = "html" if output == "-" else Path(output).suffix.lower().lstrip(".")
    if kind not in ("html", "htm", "png", "svg"):
        raise click.UsageError("The output's name must end in .html, .png or .svg.")
    options.one_stdin(*files, model, log)
    check_outputs({output: Output.REPORT}, [*files, model, log])
    try:
        from hmmtag.reporting import page, plots, series_plot
    except ImportError:
        raise HmmtagError('report needs the plot extra; in the hmmtag folder, run pip install ".[plot]"') from None
    # A log alone can be drawn without a model.
    alone = log and not files and sentence is None and set(figures) <= {"training"} and not Path(model).exists()
    annotator = None if alone else Annotator.load(model)
    history = read_log(log) if log else annotator.model.history if annotator else []
    panels = {"training": [plots.training(history)] if history else []}
    score = None
    if annotator:
        batches = (
            list(annotator.read(options.corpus_files(files, reading), Tags.OPTIONAL, split="test")) if files else []
        )
        with stage("scoring"):
            score = annotator.score(batches, decoder, threads) if batches else None
        words = None if annotator.model.measures and "trellis" not in figures else first_sentence(batches)
        drawn = [annotator.infer(batch) for batch in batches[:1] if annotator.model.measures and len(batch.tokens)]
        panels["series"] = [series_plot.series(inference, decoder) for inference in drawn]
        if sentence is not None:
            words = typed_sentence(annotator, sentence, reading)
        panels["transitions"] = [plots.transitions(annotator.model, top)]
        panels["confusion"] = [plots.confusion(score, top)] if score and score.per_tag else []
        panels["reliability"] = [plots.reliability(score)] if score and score.reliability else []
        panels["trellis"] = [] if words is None else plots.trellis(annotator.explain(words), annotator.model.tags, top)
    if not files:
        options.warn_if_given("without a file to score", "decoder", "threads", "tag_column", "word_column")
    if lacking := [name for name in figures if not panels[name]]:
        raise click.UsageError(f"--figure {lacking[0]} needs {_NEEDS[lacking[0]]}.")
    chosen = [panel for name, group in panels.items() if name in figures or not figures for panel in group]
    with stage("drawing"):
        if kind in ("png", "svg"):
            write_file(output, plots.image(chosen, kind))
        else:
            title = Path(str(log) if alone else model).name
            write_file(output, page.html_page(title, annotator.model if annotator else None, score, chosen, top))
    logging.getLogger("hmmtag").info(f"wrote {output}")
