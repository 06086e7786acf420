import logging
from typing import Any, cast

import click

from hmmtag.engine.threads import pipeline
from hmmtag.files import check_outputs
from hmmtag.formats.blocks import Batch
from hmmtag.formats.layout import Tags
from hmmtag.formats.writers import Answers, render
from hmmtag.model.inference import distributions
from hmmtag.model.sparse import TagLists
from hmmtag.sentences import Sentences
from hmmtag.tagger import IMPOSSIBLE, load
from hmmtag.text import plural

from . import options
from .progress import with_bar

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
    tagger = load(model, lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]), tag_map=tag_map)
    names = tagger._names
    tag_column = reading["tag_column"] or tagger._model.training.get("tag_column")
    impossible = 0

    def answer(batch: Sentences) -> tuple[bytes, list[str]]:
        inference = tagger._infer(batch)
        tags = inference.decode(decoder)
        answers = Answers(
            names,
            tags,
            inference.log_joint(tags) if output_format == "jsonl" else None,
            distributions(inference.marginals(filtered=decoder == "filter"), names) if probabilities else None,
            inference.best_paths(nbest, names) if nbest else None,
            [distributions(TagLists.full(rows), names) for rows in inference.predictions(predict)] if predict else None,
        )
        places = [batch.place(start) for start in batch.offsets[:-1][inference.impossible].tolist()]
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
        source = tagger._read(options.corpus_files(files, reading), Tags.IGNORED)
        pipeline(answer, source if stream.isatty() else with_bar(source), emit, threads)
    if impossible > 1:
        log.warning(f"{plural(impossible, 'sentence')} in all had probability zero")
