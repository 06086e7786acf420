"""`hmmtag-apertium`, which takes the arguments of apertium-tagger and so can stand in its place in a mode."""

import click

from hmmtag.version import __version__

from . import run_program


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hmmtag-apertium")
@click.argument("model")
@click.argument("source", metavar="[INPUT]", default="-")
@click.argument("output", default="-")
@click.option("-g", "--tagger", is_flag=True, expose_value=False, help="Choose a reading for each unit, as always.")
@click.option("-z", "--null-flush", is_flag=True, help="Answer at each NUL, and pass a faulty request through.")
@click.option("-p", "--show-superficial", is_flag=True, help="Keep each unit's surface form.")
@click.option("-f", "--first", is_flag=True, help="Keep all readings, the chosen one first.")
@click.option("-m", "--mark", is_flag=True, help="Open each unit that had a choice with =.")
@click.option(
    "-x", "-w", "-d", "--perceptron", "--sliding-window", "--debug", count=True, expose_value=False, hidden=True
)
@click.option("-u", "--unigram", expose_value=False, hidden=True)  # these choose among apertium-tagger's own models
def program(
    model: str, source: str, output: str, null_flush: bool, show_superficial: bool, first: bool, mark: bool
) -> None:
    """Choose among the readings of Apertium's stream, with a model from `hmmtag train-em`."""
    from .tag import command

    flags = {
        "--null-flush": null_flush,
        "--show-surface": show_superficial,
        "--keep-readings": first,
        "--mark-ambiguous": mark,
    }
    arguments = ["--quiet", "--format=apertium", f"--model={model}", f"--output={output}"]
    command.main(
        [*arguments, *(flag for flag, is_given in flags.items() if is_given), "--", source], standalone_mode=False
    )


def main() -> None:
    run_program(program, "hmmtag-apertium")
