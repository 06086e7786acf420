"""The command line: each module parses a command's options, calls the library and prints."""

import atexit
import gc
import logging
import os
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib import import_module

import click

from hmmtag.common.overwriting import guarding_files
from hmmtag.common.stages import Stage, watcher
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.version import __version__

from .interrupts import end_at_once, watch_for_interrupts
from .stderr import forgiving_stderr
from .terminal import Messages, tell_of_error

# Named here so that a command imports only itself, and --help none of them.
COMMANDS = {
    "train-em": "Train on raw text, with a word list, some tagged text, or nothing.",
    "train-supervised": "Train on tagged text.",
    "review": "Improve a model by answering questions about words.",
    "tag": "Tag text.",
    "score": "Measure likelihood and accuracy.",
    "sample": "Draw sequences from a model.",
    "lexicon": "Make a word list from tagged text.",
    "inspect": "Show what a model has learnt.",
    "explain": "Show the trellis of one sentence.",
    "report": "Draw a training run or an evaluation.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"hmmtag.cli.{cmd_name.replace('-', '_')}").command
        command.short_help = COMMANDS[cmd_name]
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            close = [name for name in COMMANDS if name.startswith(args[0])] or get_close_matches(args[0], COMMANDS)
            ctx.fail(f"No such command {args[0]!r}." + (f" Did you mean {' or '.join(close)}?" if close else ""))
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="hmmtag")
def program() -> None:
    """A hidden Markov model tagger.

    \b
    Example:
      hmmtag train-em corpus.txt --lexicon lex.tsv
      echo "the dog barks" | hmmtag tag
      hmmtag score test.conllu

    \b
    Shell completion (or zsh_source, fish_source):
      eval "$(_HMMTAG_COMPLETE=bash_source hmmtag)"
    """


def _watch(stage: Stage) -> AbstractContextManager[None]:
    if not sys.stderr.isatty():
        return nullcontext()
    from .progress import watch

    return watch(stage)


def main() -> None:
    run_program(program, "hmmtag")


def run_program(command: click.Command, name: str) -> None:
    # BLAS does little here, and its threads slow numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and readers make many objects and no cycles, so the usual pace of collection is wasted.
    gc.set_threshold(1_000_000)
    # A thread that comes back from a compiled loop would otherwise wait 5 ms for the GIL.
    sys.setswitchinterval(1e-3)
    # Once glibc has freed a block this large, it reuses the memory of large arrays rather than map each afresh.
    bytes(31 << 20)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.stderr = forgiving_stderr()
    log = logging.getLogger("hmmtag")
    log.handlers, log.propagate = [Messages()], False
    log.setLevel(logging.INFO)
    watcher.set(_watch)
    watch_for_interrupts()
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # before any library's handler, so that it runs after them
    statuses.append(_run(command, name))
    sys.exit(statuses[0])


def _leave(statuses: list[int]) -> None:
    """The interpreter would take a tenth of a short command's time to free its objects one by one."""
    for status in statuses:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)


def _run(command: click.Command, name: str) -> int:
    try:
        with guarding_files(sys.argv[1:]):
            status = command.main(prog_name=name, standalone_mode=False)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        end_at_once()
    except HmmtagError as error:
        tell_of_error(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:
        return 1
    except MemoryError:
        tell_of_error("out of memory; try fewer tags, a lexicon that covers more words, or shorter sentences")
        return 1
    return status if isinstance(status, int) else 0
