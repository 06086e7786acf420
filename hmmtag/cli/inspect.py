import json
import os
import sys
from pathlib import Path

import click

from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.formats.lexicons.corrections import CorrectionsFile
from hmmtag.model.file.store import load_model, of_words
from hmmtag.model.words.model import WordModel
from hmmtag.reporting import summary
from hmmtag.reporting.rules import describe_rules, rules_text

from . import options
from .command import Command


@click.command("inspect", Command)
@click.argument("path", metavar="[MODEL]", type=options.FILE, required=False)
@options.together(options.model, options.output, options.as_json)
@click.option("--word", "words", multiple=True, help="Show only this word's tags and headwords. Repeatable.")
@click.option("--rules", is_flag=True, help="Show the endings and beginnings that link words to headwords.")
@click.option("--as-lexicon", is_flag=True, help="Suggest lines for a corrections file. -o adds to that file.")
@click.option(
    "--top", type=click.IntRange(min=1), metavar="N", help="Rows in each list. Default: 20, or 100 with --as-lexicon."
)
@options.every_command
def command(
    path: str | None,
    model: str,
    output: str,
    as_json: bool,
    words: tuple[str, ...],
    rules: bool,
    as_lexicon: bool,
    top: int | None,
) -> None:
    """Show a model's tags, typical words and transitions, how it was trained, and where its lexicon needs work.

    \b
    Examples:
      hmmtag inspect
      hmmtag inspect --word fish
      hmmtag inspect --rules
      hmmtag inspect --as-lexicon -o fixes.tsv
    """
    if as_lexicon and (words or as_json):
        raise click.UsageError("--as-lexicon does not go with --word or --json.")
    if rules and (words or as_lexicon):
        raise click.UsageError("--rules does not go with --word or --as-lexicon.")
    if words and as_json:
        options.warn_if_given("with --word and --json", "top")
    if path:
        options.warn_if_given("beside MODEL", "model")
    if not (as_lexicon and Path(output).is_file()):  # which is only added to
        check_outputs({output: Output.INSPECTION}, [path or model])
    loaded = load_model(path or model)
    if as_lexicon:
        _add_suggestions(of_words(loaded, "--as-lexicon"), top or 100, output)
        return
    if rules:
        facts, as_text = describe_rules(of_words(loaded, "--rules")), rules_text
    elif words:
        facts = summary.describe_words(of_words(loaded, "--word"), list(map(options.typed, words)))
        as_text = summary.words_text
    else:
        facts, as_text = summary.describe(loaded, top or 20), summary.model_text
    options.fit_tables_to(output)
    options.show(json.dumps(facts, ensure_ascii=False) + "\n" if as_json else as_text(facts, top or 20), output)


def _add_suggestions(model: WordModel, top: int, output: str) -> None:
    """Whatever the file holds already stays, whether it is named with -o or with >>."""
    if Path(output).is_file():
        file = CorrectionsFile(output)
        file.add(summary.lexicon_work(model, top, file.words).rstrip("\n"))
        return
    appending = output == "-" and sys.stdout is not None and os.fstat(sys.stdout.fileno()).st_size > 0
    options.show(summary.lexicon_work(model, top, () if appending else None), output)
