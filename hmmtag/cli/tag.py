import logging
from typing import Any, cast

import click

from hmmtag.api.annotator import IMPOSSIBLE, Annotator, Questions
from hmmtag.common.files import check_outputs
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import plural
from hmmtag.engine.threads import pipeline
from hmmtag.formats.corpora.blocks import Batch
from hmmtag.formats.corpora.layout import Tags
from hmmtag.formats.corpora.writers import render

from . import options

log = logging.getLogger("hmmtag")


@click.command("tag")
@click.argument("files", type=options.FILE, nargs=-1)
@options.together(options.model, options.output)
@click.option(
    "--output-format",
    type=click.Choice(["conllu", "columns", "slash", "jsonl"]),
    help="Default: as the input; text becomes word/TAG.",
)
@options.decoder
@click.option("--probabilities", is_flag=True, help="Add each token's distribution over tags.")
@click.option("--sources", is_flag=True, help="Say where each token's tags came from: lexicon, corpus or guess.")
@click.option("--nbest", type=click.IntRange(1, 1_000_000), metavar="K", help="Add the K best paths.")
@click.option(
    "--predict", type=click.IntRange(1, 100_000), metavar="K", help="Add the tag distributions of the next K positions."
)
@options.together(options.lexicon, options.tag_map, options.tokenize, options.reading, options.threads, options.quiet)
def command(
    files: tuple[str, ...],
    model: str,
    output: str,
    output_format: str | None,
    decoder: str,
    probabilities: bool,
    sources: bool,
    nbest: int | None,
    predict: int | None,
    lexicon: tuple[str, ...],
    lexicon_format: str,
    tag_map: str | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Tag files, or stdin. The output mirrors the input.

    \b
    Examples:
      echo "the dog barks" | hmmtag tag
      hmmtag tag test.conllu -o tagged.conllu
      hmmtag tag novel.txt --tokenize --output-format jsonl --probabilities
    """
    options.one_stdin(*(files or ["-"]), *lexicon, tag_map, model)
    check_outputs([output], [*files, *lexicon, tag_map, model])
    annotator = Annotator.load(model, options.lexicon_files(lexicon, lexicon_format, reading["encoding"]), tag_map)
    questions = Questions(
        decoder=decoder,
        log_probability=output_format == "jsonl",
        probabilities=probabilities,
        sources=sources,
        nbest=nbest,
        predict=predict,
    )
    tag_column = reading["tag_column"] or annotator.model.tag_column
    impossible = 0

    def answer(batch: Sentences) -> tuple[bytes, list[str]]:
        answers, places = annotator.answer(batch, questions)
        return render(cast("Batch", batch), answers, output_format, str(tag_column)), places

    def emit(result: tuple[bytes, list[str]]) -> None:
        nonlocal impossible
        data, places = result
        if places and not impossible:
            log.warning(f"{places[0]}: {IMPOSSIBLE}")
        impossible += len(places)
        stream.write(data)
        stream.flush()

    with options.printing(output) as stream:
        source = annotator.read(options.corpus_files(files, reading), Tags.IGNORED)
        pipeline(answer, source if stream.isatty() else source.watched(), emit, threads)
    if impossible > 1:
        log.warning(f"{plural(impossible, 'sentence')} in all had probability zero")
