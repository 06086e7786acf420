"""Options that several commands share."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO, TypeVar

import click
from click.core import ParameterSource

from hmmtag.common import overwriting
from hmmtag.common.files import is_stream, writing
from hmmtag.formats.corpora.layouts.table import FORMATS
from hmmtag.formats.corpora.options import LINES
from hmmtag.reading.inputs import CorpusFile, LexiconFile

if TYPE_CHECKING:
    from hmmtag.model.hmm import Model

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(allow_dash=True, readable=False)  # the readers say what is wrong with a path


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _quieten(context: click.Context, parameter: click.Parameter, quiet: bool) -> None:
    if quiet:
        logging.getLogger("hmmtag").setLevel(logging.WARNING)
        context.meta["quiet"] = True


def _force(context: click.Context, parameter: click.Parameter, is_forced: bool) -> None:
    if is_forced:
        overwriting.force()


def _remember(context: click.Context, parameter: click.Parameter, value: object) -> None:
    context.meta[str(parameter.name)] = value


every_command = together(
    click.option(
        "--force",
        is_flag=True,
        expose_value=False,
        callback=_force,
        help="Go on where hmmtag stops to protect you, as from replacing a file that is not this command's output.",
    ),
    click.option(
        "-q", "--quiet", is_flag=True, expose_value=False, callback=_quieten, help="Show only warnings and errors."
    ),
)
threads = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Threads to use. Default: one a core. Never changes a result.",
)
model = click.option(
    "-m",
    "--model",
    type=FILE,
    default="model.json",
    envvar="HMMTAG_MODEL",
    metavar="FILE",
    help="The model. Default: $HMMTAG_MODEL, then model.json.",
)
output = click.option("-o", "--output", type=FILE, default="-", metavar="FILE", help="Write here instead of stdout.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
tokenize = together(
    click.option(
        "--tokenize/--no-tokenize",
        default=None,
        help="Split running prose into sentences and tokens first. Default: decided from the text and the model.",
    ),
    click.option(
        "--lines",
        type=click.Choice(LINES),
        help="In prose, whether a line break ends a sentence. Default: it does, unless the lines are plainly wrapped.",
    ),
)
tag_map = click.option("--tag-map", type=FILE, metavar="FILE", help="Two columns: a tag, and the tag that it becomes.")
decoder = click.option(
    "--decoder",
    type=click.Choice(["viterbi", "posterior", "filter"]),
    default="viterbi",
    metavar="NAME",
    help="viterbi: the best path (default); posterior: the best tag for each token; filter: given the words so far.",
)
READING = (
    "format",
    "tag_column",
    "word_column",
    "tier",
    "text_column",
    "sequence_column",
    "joiner",
    "skip_bad",
    "encoding",
)
reading = together(
    click.option(
        "--format",
        type=click.Choice(FORMATS),
        default="auto",
        metavar="NAME",
        help=f"The main input's, if it is not detected: {', '.join(name for name in FORMATS[1:] if name != 'bed')}.",
    ),
    click.option(
        "--tag-column",
        metavar="COLUMN",
        help="upos (default), xpos, upos+feats or all; in columns, a number from 1 (default 2); "
        "in a document, a tier, attribute or marker.",
    ),
    click.option("--word-column", type=click.IntRange(min=1), metavar="N", help="In columns, where the words are."),
    click.option("--tier", multiple=True, metavar="NAME", help="In ELAN, the text's tier, or a pattern. Repeatable."),
    click.option("--text-column", metavar="NAME", help="In a table with a text in each row, where the texts are."),
    click.option("--sequence-column", metavar="NAME", help="In measurements, rows with one value here are a sequence."),
    click.option("--joiner", metavar="TEXT", help="What joins a word to its tag, if it is not detected."),
    click.option("--skip-bad", is_flag=True, help="Leave out malformed sentences, and count them."),
    click.option(
        "--encoding",
        metavar="NAME",
        help="The encoding of the text, and of other files that are not UTF-8. Default: UTF-8.",
    ),
)
lexicon = together(
    click.option(
        "--lexicon",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="A word list: the tags that each listed word may take. Repeatable.",
    ),
    click.option(
        "--lexicon-format",
        default="auto",
        metavar="LAYOUT",
        help="If it is not detected: languagetool, lefff, treetagger, unimorph, wiktionary:LANGUAGE, "
        "or the fields WORD,TAG[,LEMMA], as in 1,3 or lx,ps.",
    ),
    click.option(
        "--lexicon-encoding",
        metavar="NAME",
        expose_value=False,
        callback=_remember,
        help="The encoding of word lists that are not UTF-8, if the text has another.",
    ),
)
dictionary = together(
    click.option(
        "--dictionary",
        type=FILE,
        multiple=True,
        metavar="FILE",
        help="A word list in any tagset, as evidence that never binds. Repeatable.",
    ),
    click.option(
        "--headwords/--no-headwords",
        default=None,
        help="Whether the list lacks inflected forms, which must be linked to it. Default: decided from the text.",
    ),
)
training = together(
    click.option(
        "-o",
        "--output",
        type=FILE,
        default="model.json",
        metavar="FILE",
        help="Where the model goes. Default: model.json.",
    ),
    click.option(
        "--order",
        type=click.IntRange(1, 2),
        metavar="1|2",
        help="How many tags back a transition looks. Default: 2, or 1 with --textbook.",
    ),
    click.option(
        "--textbook", is_flag=True, help="The algorithm as taught: relative frequencies, no smoothing, no priors."
    ),
    click.option(
        "--add-k",
        type=float,
        metavar="K",
        help="With --textbook, add K to every count. Unknown words share one outcome.",
    ),
    click.option(
        "--join-words/--no-join-words",
        default=None,
        help="Whether words with spaces in them are found in running text. Default: if they are common.",
    ),
    click.option("--letters", metavar="MARKS", help="Marks that are letters, such as '. Default: as the words show."),
    click.option(
        "--measure", metavar="COLUMN,...", help="Model these numeric columns, with a Gaussian for each state."
    ),
    click.option("--covariance", type=click.Choice(["diag", "full"]), help="With --measure. Default: diag."),
    click.option(
        "--no-end-state", "end_state", flag_value=False, default=True, help="Do not model the end of a sentence."
    ),
)


def corpus_files(paths: Sequence[str], reading: dict[str, Any]) -> list[CorpusFile]:
    """The main input: the named files, or stdin."""
    return [CorpusFile(path, **reading) for path in paths or ["-"]]


def side_files(paths: Iterable[str | None], reading: dict[str, Any]) -> list[CorpusFile] | None:
    """Other tagged files, whose format is detected; letters stay letters."""
    options: dict[str, Any] = reading | {
        "format": "chars" if reading["format"] == "chars" else "auto",
        "tokenize": None,
        "lines": None,
    }
    return [CorpusFile(path, **options) for path in paths if path] or None


def lexicon_files(paths: Sequence[str], layout: str, encoding: str | None) -> list[LexiconFile] | None:
    context = click.get_current_context()
    given, encoding = context.params, context.meta.get("lexicon_encoding") or encoding
    if layout != "auto" and not (given.get("lexicon") or given.get("dictionary")):
        warn_if_given("without --lexicon", "lexicon_format")
    return [LexiconFile(path, format=layout, encoding=encoding) for path in paths] or None


def recipe_options(given: dict[str, Any]) -> tuple[dict[str, Any], list[str | None]]:
    """A training command's options under their names in Python, and the paths of its inputs."""
    options = dict(given)
    reading = {name: options.pop(name) for name in (*READING, "tokenize", "lines") if name in options}
    layout, encoding = options.pop("lexicon_format"), reading["encoding"]
    paths = [
        path
        for name in ("corpus", "lexicon", "dictionary", "corrections", "tagged", "checked")
        for path in given.get(name, ())
    ]
    paths += [given.get(name) for name in ("init", "dev", "tag_map")]
    one_stdin(*paths)
    options |= {
        "corpus": corpus_files(given["corpus"], reading) if given["corpus"] else (),
        "tagged": side_files(given.get("tagged", ()), reading),
        "checked": side_files(given.get("checked", ()), reading),
        "dev": side_files([given.get("dev")], reading),
        "lexicon": lexicon_files(given["lexicon"], layout, encoding),
        "corrections": lexicon_files(given.get("corrections", ()), "auto", encoding),
        "dictionary": lexicon_files(given.get("dictionary", ()), "auto" if given["lexicon"] else layout, encoding),
    }
    return options, paths


def warn_if_given(reason: str, *names: str) -> None:
    """Name those of these options that the user gave, although nothing will use them."""
    context = click.get_current_context()
    for parameter in context.command.params:
        if parameter.name in names and context.get_parameter_source(str(parameter.name)) is ParameterSource.COMMANDLINE:
            logging.getLogger("hmmtag").warning(f"{max(parameter.opts, key=len)} is ignored {reason}")


def one_stdin(*paths: str | None) -> None:
    if paths.count("-") > 1:
        raise click.UsageError("Only one input can come from stdin.")


@contextlib.contextmanager
def printing(path: str) -> Iterator[BinaryIO]:
    """The command's output. A reader that has seen enough, as `head` does, is no error."""
    try:
        with writing(path) as stream:
            yield stream
    except BrokenPipeError:
        raise click.exceptions.Exit(0) from None


def show(text: str, path: str) -> None:
    with printing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def fit_tables_to(path: str) -> None:
    """Tables are wrapped for a terminal, or to $COLUMNS."""
    import shutil

    from hmmtag.reporting.tables import terminal_width

    if path == "-" and ("COLUMNS" in os.environ or (sys.stdout and sys.stdout.isatty())):
        terminal_width.set(shutil.get_terminal_size().columns or None)


def command_line(*words: str) -> str:
    """A command that the user can paste: these words, or else the one that is running."""
    import shlex

    return shlex.join(["hmmtag", *(words or sys.argv[1:])])


def typed(text: str) -> str:
    """Text from the command line, read as UTF-8 even where the locale says ASCII."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def advise(model: "Model", review_arguments: Sequence[str]) -> None:
    """Say how far to trust a model that has just been trained, and what would help it most."""
    from hmmtag.reporting.advice import trust_lines

    review = command_line("review", *("FILE" if is_stream(word) else word for word in review_arguments))
    lines = trust_lines(model, review)
    if any(map(is_stream, review_arguments)) and any(review in line for line in lines):
        lines.append("review cannot read a pipe, so first save what you piped as a FILE.")
    for line in lines:
        logging.getLogger("hmmtag").info(line)
