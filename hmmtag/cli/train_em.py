import logging
import sys
from typing import Any

import click

from hmmtag.api.jobs.conduct import RunConfig
from hmmtag.api.jobs.em import em_job
from hmmtag.api.jobs.sources import Sources
from hmmtag.common.files import check_outputs, is_stdout
from hmmtag.model.words.model import WordModel
from hmmtag.reporting.advice import next_step
from hmmtag.training.em.checkpoint import checkpoint_beside
from hmmtag.training.settings import Options

from . import options
from .progress import TrainingProgress


@click.command("train-em")
@click.argument("corpus", type=options.FILE, nargs=-1, required=True)
@options.lexicon
@click.option(
    "--corrections", type=options.FILE, multiple=True, metavar="FILE", help="Entries that replace the lexicon's."
)
@click.option(
    "--tagged", type=options.FILE, multiple=True, metavar="FILE", help="Tagged or partly tagged text. Repeatable."
)
@options.dictionary
@options.tag_map
@click.option(
    "--punctuation-tag", metavar="TAG", help="For unlisted punctuation, or none. Default: the list's own, or PUNCT."
)
@click.option("--number-tag", metavar="TAG", help="For unlisted numbers, or none. Default: the list's own, or NUM.")
@click.option("--name-tag", metavar="TAG", help="For unlisted names, or none. Default: the list's own, or PROPN.")
@click.option("--init", type=options.FILE, metavar="MODEL", help="Start from this model. Its zeros stay zero.")
@click.option("--states", type=int, metavar="N", help="With no lexicon, induce N tags.")
@click.option("--seed", type=int, metavar="N", help="For --states. Default: 0.")
@click.option("--restarts", type=int, default=1, metavar="N", help="For --states, keep the best of N runs.")
@click.option("--iterations", type=int, metavar="N", help="At most N updates. Default: 30, or 200 with --textbook.")
@click.option(
    "--tolerance", type=float, metavar="X", help="Stop when the objective's relative gain is below X; 0 runs all N."
)
@click.option(
    "--dev", type=options.FILE, metavar="FILE", help="Show accuracy on this tagged text, and keep the best iteration."
)
@click.option("--log", type=options.FILE, metavar="FILE", help="Write each iteration's figures as JSON Lines.")
@options.training
@click.option(
    "--arc-emissions", is_flag=True, help="With --textbook, emit words given two tags, as the default model does."
)
@click.option(
    "--freeze", type=click.Choice(["transitions", "emissions"]), multiple=True, help="Keep these as they start."
)
@click.option(
    "--tie", multiple=True, metavar="TAG,TAG...", help="Make these tags share one transition distribution. Repeatable."
)
@click.option(
    "--resume", is_flag=True, help="Go on from the checkpoint that an interrupted run left beside its output."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the E-step on this Dask cluster.")
@options.together(options.reading, options.tokenize, options.threads, options.quiet)
def command(
    corpus: tuple[str, ...],
    lexicon: tuple[str, ...],
    lexicon_format: str,
    corrections: tuple[str, ...],
    dictionary: tuple[str, ...],
    tag_map: str | None,
    tagged: tuple[str, ...],
    init: str | None,
    dev: str | None,
    log: str | None,
    output: str,
    no_end_state: bool,
    measure: str | None,
    covariance: str | None,
    tie: tuple[str, ...],
    **settings: Any,
) -> None:
    """Train on raw text, whose tags, if any, are ignored. Give --lexicon, --tagged, --init or --states.

    \b
    Examples:
      hmmtag train-em corpus.txt --lexicon lex.tsv
      hmmtag train-em novel.txt --tagged few.conllu
      hmmtag train-em corpus.txt --states 17
    """
    reading = {name: settings.pop(name) for name in (*options.READING, "tokenize")}
    running = {name: settings.pop(name) for name in ("resume", "threads", "scheduler")}
    if len(set(settings["freeze"])) > 1:
        logging.getLogger("hmmtag").warning("only the last --freeze counts; to keep both, give --iterations 0")
    settings["freeze"] = next(reversed(settings["freeze"]), None)
    inputs = [*corpus, *lexicon, *dictionary, *corrections, *tagged, init, dev, tag_map]
    options.one_stdin(*inputs)
    if is_stdout(output) and is_stdout(log):
        raise click.UsageError("The model and the log cannot both go to stdout.")
    check_outputs([output, log, checkpoint_beside(output)], inputs)
    sources = Sources(
        corpus=options.corpus_files(corpus, reading),
        lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]),
        corrections=options.lexicon_files(corrections, "auto", reading["encoding"]),
        dictionary=options.lexicon_files(dictionary, "auto" if lexicon else lexicon_format, reading["encoding"]),
        tag_map=tag_map,
        tagged=options.side_files(tagged, reading),
        init=init,
        measure=measure,
        covariance=covariance,
        dev=options.side_files([dev], reading),
    )
    groups = [
        group.split() if " " in group.strip() and ", " not in group else group.replace(" ", "").split(",")
        for group in tie
    ]
    sys.setswitchinterval(1e-4)  # an iteration may take only a few milliseconds
    with TrainingProgress() as progress:
        conduct = RunConfig(output=output, log=log, progress=progress.add, announce=progress.announce, **running)
        model = em_job(sources, Options(end_state=not no_end_state, tie=groups, **settings), conduct)
        progress.finish()
    logging.getLogger("hmmtag").info(f"wrote {output}")
    review = ["review", *corpus, *(["-m", output] if output != "model.json" else [])]
    review += [
        word
        for name, paths in (("--tagged", tagged), ("--corrections", corrections))
        for path in paths
        for word in (name, path)
    ]
    review += [
        f"--{name.replace('_', '-')}={reading[name]}"
        for name in ("format", "word_column", "joiner", "encoding")
        if reading[name] not in (None, "auto")
    ] + ["--skip-bad"] * reading["skip_bad"]
    if isinstance(model, WordModel) and (advice := next_step(model, options.command_line(*review))):
        logging.getLogger("hmmtag").info(advice)
