import json

import click

from hmmtag.common.files import check_outputs
from hmmtag.model.file.store import load_model
from hmmtag.reporting import summary

from . import options


@click.command("inspect")
@click.argument("path", metavar="[MODEL]", type=options.FILE, required=False)
@options.together(options.model, options.output, options.as_json)
@click.option("--word", "words", multiple=True, help="Show only this word's entry. Repeatable.")
@click.option(
    "--as-lexicon", is_flag=True, help="Print only the unlisted words and hardly used entries, to edit and pass back."
)
@click.option(
    "--top", type=click.IntRange(min=1), metavar="N", help="Rows in each list. Default: 20, or 100 with --as-lexicon."
)
@options.quiet
def command(
    path: str | None, model: str, output: str, as_json: bool, words: tuple[str, ...], as_lexicon: bool, top: int | None
) -> None:
    """Show a model's tags, typical words and transitions, how it was trained, and where its lexicon needs work.

    \b
    Examples:
      hmmtag inspect
      hmmtag inspect --word fish
      hmmtag inspect --as-lexicon > fixes.tsv
    """
    if as_lexicon and (words or as_json):
        raise click.UsageError("--as-lexicon does not go with --word or --json.")
    if words:
        options.warn_if_given("with --word", "top")
    if path:
        options.warn_if_given("beside MODEL", "model")
    check_outputs([output], [path or model])
    loaded = load_model(path or model)
    if as_lexicon:
        options.show(summary.lexicon_work(loaded, top or 100), output)
        return
    facts = (
        summary.describe_words(loaded, list(map(options.typed, words)))
        if words
        else summary.describe(loaded, top or 20)
    )
    as_text = summary.words_text if words else summary.model_text
    options.show(json.dumps(facts, ensure_ascii=False) + "\n" if as_json else as_text(facts), output)
