from typing import Any

import click

from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.formats.lexicons.reader import format_lexicon
from hmmtag.reading.lexicons import LexiconReading
from hmmtag.training.words.estimate.counts import word_entries
from hmmtag.training.words.inputs.reading import read_tagged

from . import options
from .command import Command


@click.command("lexicon", Command)
@click.argument("corpus", type=options.FILE, nargs=-1, required=True)
@options.output
@click.option("--counts", is_flag=True, help="Follow each tag with its count, which train-em uses.")
@click.option(
    "--min-count", type=click.IntRange(min=1), default=1, metavar="N", help="Leave out word/tag pairs seen less often."
)
@options.together(options.reading, options.threads, options.every_command)
def command(
    corpus: tuple[str, ...], output: str, counts: bool, min_count: int, threads: int | None, **reading: Any
) -> None:
    """List each word of tagged text with its tags, as word<TAB>tag<TAB>tag.

    \b
    Example:
      hmmtag lexicon train.conllu -o lex.tsv
    """
    options.one_stdin(*corpus)
    check_outputs({output: Output.WORD_LIST}, corpus)
    options.warn_if_given("here: one thread reads and counts", "threads")
    tagged = read_tagged(options.corpus_files(corpus, reading), LexiconReading(None)).corpus
    options.show(format_lexicon(word_entries(tagged, min_count), counts), output)
