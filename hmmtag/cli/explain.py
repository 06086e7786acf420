import contextlib
import json
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from hmmtag.api.annotator import IMPOSSIBLE, Annotator
from hmmtag.common.files import is_stream
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.common.sentences import Sentences
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.tables.cells import as_row
from hmmtag.reading.inputs import CorpusFile
from hmmtag.reporting.trellis import explanation_text, trellis_rows

from . import options
from .command import Command

log = logging.getLogger("hmmtag")
_SEPARATORS = {".csv": ",", ".tsv": "\t"}


@click.command("explain", Command)
@click.argument("words", nargs=-1)
@click.option(
    "--top", type=click.IntRange(min=1), metavar="N", help="Rows in each list. Default: 20 in a long explanation."
)
@options.together(
    options.model,
    options.output,
    options.as_json,
    options.lexicon,
    options.tokenize,
    options.reading,
    options.every_command,
)
def command(
    words: tuple[str, ...],
    model: str,
    output: str,
    as_json: bool,
    top: int | None,
    lexicon: tuple[str, ...],
    lexicon_format: str,
    **reading: Any,
) -> None:
    """Show how one sentence is tagged: its candidates, trellis tables and expected counts.

    Give the words, or a file or stdin whose first sentence is used.

    \b
    Examples:
      hmmtag explain -m data/samples/ice-cream.json 3 1 3
      hmmtag explain -m data/samples/ice-cream.json 3 1 3 -o trellis.csv
      echo "time flies" | hmmtag explain
    """
    from_file = not words or (len(words) == 1 and (words[0] == "-" or _is_file(words[0])))
    check_outputs({output: Output.EXPLANATION}, [model, *lexicon, *(words if from_file else [])])
    annotator = Annotator.load(model, options.lexicon_files(lexicon, lexicon_format, reading["encoding"]))
    if from_file:
        sentence = _from_file(annotator, options.corpus_files(words, reading)[0]) or annotator.sentence([])
    else:
        sentence = typed_sentence(annotator, " ".join(words), reading)
    facts = annotator.explain(sentence)
    if not as_json and (separator := _SEPARATORS.get(Path(output).suffix.lower())):
        options.warn_if_given("with a table as the output", "top")
        if facts["log_likelihood"] is None:
            log.warning(f"{IMPOSSIBLE}, and the table is of that fallback; training with --add-k avoids zeros")
        if facts["scaled"]:
            log.warning("the forward and Viterbi values are scaled to sum to one at each position")
        rows = trellis_rows(facts, annotator.model)
        options.show("".join(as_row(row, separator) for row in rows), output)
        return
    if as_json:
        options.warn_if_given("with --json", "top")
    options.fit_tables_to(output)
    options.show(json.dumps(facts, ensure_ascii=False) + "\n" if as_json else explanation_text(facts, top), output)


def _from_file(annotator: Annotator, file: CorpusFile) -> Sentences | None:
    """Tags only add the given path, so a fault in them must not stop it. A pipe cannot be read a second time."""
    if not is_stream(file.path):
        with contextlib.suppress(HmmtagError):
            return first_sentence(annotator.read(file, Tags.OPTIONAL))
    return first_sentence(annotator.read(file, Tags.IGNORED))


def _is_file(name: str) -> bool:
    """Whether a lone argument names a file rather than a word."""
    named = name.endswith((".txt", ".tsv", ".csv", ".conll", ".conllu", ".gz")) and " " not in name
    return named or (len(name) < 200 and ("." in name or "/" in name) and Path(name).is_file())


def typed_sentence(annotator: Annotator, text: str, reading: dict[str, Any]) -> Sentences:
    text = options.typed(text)
    tagged = annotator.sentence(text.split()) if reading["format"] in ("auto", "slash") else None
    if tagged is not None and tagged.tags:
        return tagged
    return annotator.sentence(annotator.split(text, reading["format"], reading["tokenize"]), may_be_tagged=False)


def first_sentence(batches: Iterable[Sentences]) -> Sentences | None:
    return next((batch.first() for batch in batches if len(batch.tokens)), None)
