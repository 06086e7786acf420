import logging
from typing import Any

import click

from hmmtag.api.jobs.sources import Sources
from hmmtag.api.jobs.supervised import supervised_job
from hmmtag.common.files import check_outputs
from hmmtag.model.file.store import save_model

from . import options


@click.command("train-supervised")
@click.argument("corpus", type=options.FILE, nargs=-1, required=True)
@options.together(
    options.training,
    options.lexicon,
    options.dictionary,
    options.tag_map,
    options.reading,
    options.threads,
    options.quiet,
)
def command(
    corpus: tuple[str, ...],
    output: str,
    order: int | None,
    textbook: bool,
    no_end_state: bool,
    measure: str | None,
    covariance: str | None,
    lexicon: tuple[str, ...],
    lexicon_format: str,
    dictionary: tuple[str, ...],
    tag_map: str | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Train on tagged text: CoNLL-U, columns or word/TAG.

    \b
    Examples:
      hmmtag train-supervised train.conllu
      hmmtag train-supervised chunks.txt --tag-column 3 -o chunker.json
    """
    options.one_stdin(*corpus, *lexicon, *dictionary, tag_map)
    check_outputs([output], [*corpus, *lexicon, *dictionary, tag_map])
    sources = Sources(
        corpus=options.corpus_files(corpus, reading),
        lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]),
        dictionary=options.lexicon_files(dictionary, "auto" if lexicon else lexicon_format, reading["encoding"]),
        tag_map=tag_map,
        measure=measure,
        covariance=covariance,
    )
    save_model(supervised_job(sources, order, textbook, not no_end_state, threads), output)
    logging.getLogger("hmmtag").info(f"wrote {output}")
