"""Tagged sentences as bytes. In its own format the input comes back as it was, apart from the tags."""

from hmmtag.errors import HmmtagError

from . import columns, conllu_output, jsonl, slash, trees
from .answers import Answers, note_edits
from .blocks import Batch
from .layout import CONLLU_COLUMNS
from .splicing import edited


def render(
    batch: Batch, answers: Answers, output_format: str | None, tag_column: str | None = None, with_heads: bool = False
) -> bytes:
    """`tag_column` is where new CoNLL-U gets its tags."""
    own = batch.layout.format
    if (output_format or own) == "jsonl":
        return jsonl.write(batch, answers)
    if batch.block and own in ("conllu", "columns") and output_format in (None, own):
        edits = (
            conllu_output.edits(batch, batch.block, answers, with_heads)
            if own == "conllu"
            else columns.edits(batch, batch.block, answers)
        )
        return edited(batch.block.data, [*note_edits(batch, batch.block, answers), *edits])
    if batch.block and own == "trees" and not output_format:
        if answers.extras or answers.nbest or answers.predictions:
            raise HmmtagError(f"{batch.source}: trees have room for the tags alone; give --output-format")
        return edited(batch.block.data, trees.edits(batch, batch.block, answers))
    if output_format == "conllu":
        return conllu_output.write(batch, answers, tag_column if tag_column in CONLLU_COLUMNS else "upos", with_heads)
    return (
        columns.write(batch, answers)
        if output_format == "columns"
        else slash.write(batch, answers, mirrored=not output_format)
    )
