import logging
from typing import Any

import click

from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.training.job import train
from hmmtag.training.recipe import Recipe
from hmmtag.training.run import RunConfig

from . import options
from .command import Command


@click.command("train-supervised", Command, first=["output", "tag_column"])
@click.argument("corpus", type=options.FILE, nargs=-1, required=True)
@options.together(
    options.training,
    options.lexicon,
    options.dictionary,
    options.tag_map,
    options.reading,
    options.threads,
    options.every_command,
)
def command(**given: Any) -> None:
    """Train on tagged text: CoNLL-U or a treebank's folder, columns, word/TAG, a document or a stream.

    \b
    Examples:
      hmmtag train-supervised train.conllu
      hmmtag train-supervised chunks.txt --tag-column 3 -o chunker.json
    """
    chosen, paths = options.recipe_options(given)
    check_outputs({given["output"]: Output.MODEL}, paths)
    config, chosen = RunConfig.split(chosen)
    model = train(Recipe.of(True, **chosen), config)
    logging.getLogger("hmmtag").info(f"wrote {config.output}")
    options.advise(model, ())
