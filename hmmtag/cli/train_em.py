import logging
import sys
from dataclasses import replace
from typing import Any

import click

from hmmtag.common.files import is_stdout, is_stream, name_in_output
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.errors import HmmtagError
from hmmtag.training.checkpoint import checkpoint_beside
from hmmtag.training.job import train
from hmmtag.training.recipe import Recipe
from hmmtag.training.run import RunConfig

from . import options
from .command import Command
from .progress import TrainingProgress


@click.command("train-em", Command, first=["lexicon", "tagged", "output"])
@click.argument("corpus", type=options.FILE, nargs=-1)
@options.lexicon
@click.option(
    "--corrections", type=options.FILE, multiple=True, metavar="FILE", help="Entries that replace the lexicon's."
)
@click.option(
    "--tagged", type=options.FILE, multiple=True, metavar="FILE", help="Tagged or partly tagged text. Repeatable."
)
@click.option(
    "--checked",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Checked sentences, such as checked.csv, which count for more than the lexicon. Repeatable.",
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
    "--resume", is_flag=True, help="Go on from the checkpoint beside the output. Other options may be left out."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the E-step on this Dask cluster.")
@options.together(options.reading, options.tokenize, options.threads, options.every_command)
def command(**given: Any) -> None:
    """Train on raw text, whose tags, if any, are ignored. Most people need only --lexicon.

    \b
    A word list can be given in three ways:
                     its tags      what it says of a word
      --lexicon      the model's   it may take only these tags
      --corrections  the model's   these tags replace the lexicon's
      --dictionary   any           a hint, whose worth --tagged text shows

    \b
    Examples:
      hmmtag train-em corpus.txt --lexicon lex.tsv
      lt-proc cat.automorf.bin < raw.txt | hmmtag train-em -
      hmmtag train-em novel.txt --tagged few.conllu
      hmmtag train-em corpus.txt --states 17
    """
    log, output = logging.getLogger("hmmtag"), given["output"]
    if not given["corpus"] and not given["resume"]:
        raise click.UsageError("Missing argument 'CORPUS...'.")
    chosen, paths = options.recipe_options(given)
    if len(set(given["freeze"])) > 1:
        raise click.UsageError("--freeze takes one of the two; to keep both as they start, give --iterations 0.")
    chosen |= {"freeze": next(reversed(given["freeze"]), None), "tie": list(map(_tags_in, given["tie"]))}
    if is_stdout(output) and is_stdout(given["log"]):
        raise click.UsageError("The model and the log cannot both go to stdout.")
    if output == given["log"] and not is_stream(output):
        raise HmmtagError(f"{output}: is also another output, and would be overwritten; choose another name")
    check_outputs({output: Output.MODEL, given["log"]: Output.LOG, checkpoint_beside(output): Output.CHECKPOINT}, paths)
    config, chosen = RunConfig.split(chosen)
    sys.setswitchinterval(1e-4)  # an iteration may take only a few milliseconds
    with TrainingProgress() as progress:
        model = train(Recipe.of(False, **chosen), replace(config, progress=progress.add, announce=progress.announce))
        progress.finish()
    log.info(f"wrote {output}")
    corpus = given["corpus"] or [name_in_output(file["path"]) for file in model.training["files"].get("corpus", ())]
    review = [*corpus, *(["-m", output] if output != "model.json" else [])]
    review += [word for path in given["corrections"] for word in ("--corrections", path)]
    options.advise(model, review)


def _tags_in(group: str) -> list[str]:
    return group.split() if " " in group.strip() and ", " not in group else group.replace(" ", "").split(",")
