import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any, cast

import click

from hmmtag.api.analyses import holding_its_tags
from hmmtag.api.annotator import IMPOSSIBLE, Annotator, Questions
from hmmtag.api.fit import refusing_foreign_text
from hmmtag.common.sentences import Sentences
from hmmtag.common.stages import stage
from hmmtag.common.tag_columns import columns_of
from hmmtag.common.tag_matching import refuse_if_reversed
from hmmtag.common.text import plural
from hmmtag.engine.threads import in_background, pipeline, thread_count
from hmmtag.formats.corpora.layout import Batch, Layout, WriteOptions
from hmmtag.formats.corpora.layouts.table import SUFFIXES
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, Tags
from hmmtag.formats.prose.shared import TAGGING_SAMPLE_BYTES, SharedTokenizer
from hmmtag.model.words.model import WordModel
from hmmtag.reading.corpora import Reading, starts_of_files
from hmmtag.reading.inputs import treebank_files, with_folders_opened

from . import options
from .command import Command
from .tagged_output import TaggedOutput, Written

log = logging.getLogger("hmmtag")
_LONG_FILE = 1 << 20  # bytes


def _may_be_long_prose(annotator: Annotator, source: Reading, tokenize: bool | None) -> bool:
    if not isinstance(annotator.model, WordModel) or not (annotator.model.prose if tokenize is None else tokenize):
        return False
    return not os.isatty(0) if source.size is None else source.size > _LONG_FILE


def _uses_column(column: str, batch: Batch, written: type[Layout], keeps_tags: bool) -> bool:
    if keeps_tags or written.format == "conllu":
        return True
    return batch.layout.holds_analyses and "tag-column" in batch.layout.understands and column not in CONLLU_COLUMNS


def _noting_replaced_tags(batches: Iterable[Sentences]) -> Iterator[Sentences]:
    is_said = False
    for batch in batches:
        if not is_said and isinstance(batch, Batch) and batch.layout.shows_tags:
            log.info(f"{batch.source}: has tags, which the model's replace; to keep them, give --keep-tags")
            is_said = True
        yield batch


@contextmanager
def _tokenising_aside(shared: SharedTokenizer) -> Iterator[None]:
    """Split prose in a process of its own meanwhile. Only a command does so: a library should not fork."""
    from hmmtag.engine.processes import in_helper_process
    from hmmtag.formats.prose.passages import DelegatingTokenizer

    tokenizer = shared.get()
    with in_helper_process(tokenizer.split) as split:
        shared.made = DelegatingTokenizer(tokenizer, split)
        yield


@click.command("tag", Command, first=["model", "output", "output_format", "tokenize", "lemmas", "confidence"])
@click.argument("files", type=options.FILE, nargs=-1)
@options.model
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    default="-",
    metavar="FILE",
    help="Write here instead of stdout. A FOLDER/ gets a file for each input.",
)
@click.option(
    "--output-format",
    type=click.Choice(list(SUFFIXES)),
    help="Default: as the output's name says, or else as the input; text becomes word/TAG.",
)
@options.decoder
@click.option("--lemmas", is_flag=True, help="Add each word's lemma.")
@click.option("--confidence", is_flag=True, help="Add the chance that each tag is right.")
@click.option("--keep-tags", is_flag=True, help="Keep the tags that the input has, and fill in the gaps.")
@click.option("-p", "--show-surface", is_flag=True, help="In Apertium's stream, keep the surface form.")
@click.option("-f", "--keep-readings", is_flag=True, help="In an analyser's stream, keep all readings, the best first.")
@click.option("--mark-ambiguous", is_flag=True, help="In Apertium's stream, open a unit that had a choice with =.")
@click.option("-z", "--null-flush", is_flag=True, help="Read an analyser's stream, and answer at each NUL.")
@click.option("--approve", is_flag=True, help="Write tags so that FLEx imports them, as approved analyses.")
@click.option("--placeholder-heads", is_flag=True, help="Fill HEAD and DEPREL, so that UD's scorer takes the CoNLL-U.")
@click.option("--probabilities", is_flag=True, help="Add each token's distribution over tags.")
@click.option(
    "--sources", is_flag=True, help="Say where each token's tags came from: lexicon, headword, corpus or guess."
)
@click.option("--nbest", type=click.IntRange(1, 1_000_000), metavar="K", help="Add the K best paths.")
@click.option(
    "--predict", type=click.IntRange(1, 100_000), metavar="K", help="Add the tag distributions of the next K positions."
)
@options.together(
    options.lexicon, options.tag_map, options.tokenize, options.reading, options.threads, options.every_command
)
def command(
    files: tuple[str, ...],
    model: str,
    output: str,
    output_format: str | None,
    decoder: str,
    lemmas: bool,
    confidence: bool,
    keep_tags: bool,
    show_surface: bool,
    keep_readings: bool,
    mark_ambiguous: bool,
    null_flush: bool,
    approve: bool,
    placeholder_heads: bool,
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
      hmmtag tag story.flextext --lemmas -o tagged.flextext
      lt-proc cat.automorf.bin < raw.txt | hmmtag tag | apertium-pretransfer
      hmmtag tag texts/ --tokenize --lemmas --output-format conllu -o tagged/
    """
    options.one_stdin(*(files or ["-"]), *lexicon, tag_map, model)
    files = tuple(os.fspath(file) for given in files for file in treebank_files(given, "test") or [given])
    destination = TaggedOutput(output, files, output_format, [*files, *lexicon, tag_map, model])
    annotator = Annotator.load(model, options.lexicon_files(lexicon, lexicon_format, reading["encoding"]), tag_map)
    corpus = options.corpus_files(files, reading)
    annotator = replace(annotator, own_text=lambda: starts_of_files(with_folders_opened(corpus), TAGGING_SAMPLE_BYTES))
    if not keep_tags:
        refuse_if_reversed(annotator.tag_map, annotator.model.tags)
    spare_column = reading["tag_column"]
    if "xpos" in columns_of(annotator.model.tags, annotator.model.tag_column):
        annotator, spare_column = annotator.for_column(spare_column), None
    questions = Questions(
        decoder=decoder,
        lemmas=lemmas,
        confidence=confidence,
        probabilities=probabilities,
        sources=sources,
        nbest=nbest,
        predict=predict,
    )
    tag_column = reading["tag_column"] or annotator.model.tag_column
    writing = WriteOptions(
        str(tag_column),
        placeholder_heads,
        fills_gaps=keep_tags,
        shows_surface=show_surface,
        keeps_readings=keep_readings,
        marks_ambiguous=mark_ambiguous,
        approves=approve,
    )
    if confidence:
        _ = annotator.confidence  # a model that has none says so before any input is awaited
    impossible = 0

    def answer(sentences: Sentences) -> tuple[Written, list[str]]:
        batch = cast("Batch", sentences).finished()
        if keep_tags:
            batch = cast("Batch", holding_its_tags(batch))
        written = destination.layout_of(batch)
        if placeholder_heads and written.format != "conllu" and len(batch.tokens):
            raise click.UsageError("--placeholder-heads is for CoNLL-U; add --output-format conllu.")
        if approve and written.format != "flextext" and len(batch.tokens):
            raise click.UsageError("--approve is for a FLEx text that is given back as one.")
        if (
            (show_surface or keep_readings or mark_ambiguous or null_flush)
            and not written.offers_readings
            and len(batch.tokens)
        ):
            raise click.UsageError(
                "--show-surface, --keep-readings, --mark-ambiguous and --null-flush are for an analyser's stream "
                "that is given back as one."
            )
        if spare_column and len(batch.tokens) and not _uses_column(spare_column, batch, written, keep_tags):
            raise click.UsageError("--tag-column does nothing here: no tags are read, or written to such a column.")
        has_lemmas = lemmas or (bool(batch.cohorts) and written.format == "conllu")
        asked = replace(
            questions,
            log_probability=written.writes_probability,
            lemmas=has_lemmas,
            only_readings=written.offers_readings,
        )
        answers, places = annotator.answer(batch, asked)
        return destination.written(batch, answers, writing), places

    def emit(result: tuple[Written, list[str]]) -> None:
        nonlocal impossible
        piece, places = result
        if places and not impossible:
            log.warning(f"{places[0]}: {IMPOSSIBLE}")
        impossible += len(places)
        write(piece)

    tags = Tags.OPTIONAL if keep_tags else Tags.IGNORED
    source = annotator.read(corpus, tags, unfinished=True, null_flush=null_flush, keeps_tags=keep_tags)
    destination.plan_for(source)
    aside = _may_be_long_prose(annotator, source, reading["tokenize"]) and thread_count(threads) > 1
    with _tokenising_aside(annotator.tokenizer) if aside else nullcontext(), destination.opened() as write:
        if isinstance(annotator.model, WordModel) and (source.size or 0) > _LONG_FILE:
            in_background(annotator.model.prepare, threads)  # while the file's layout is being worked out
        is_watched = not (destination.is_terminal or source.is_typed)
        with stage("tagging") if is_watched else nullcontext():
            batches = refusing_foreign_text(source.watched("tagging") if is_watched else source, annotator, source)
            pipeline(
                answer, batches if keep_tags else _noting_replaced_tags(batches), emit, threads, Sentences.is_small
            )
    if impossible > 1:
        log.warning(f"{plural(impossible, 'sentence')} in all had probability zero")
