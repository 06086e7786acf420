"""The table of layouts. Those that have a signature are tried in this order."""

from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, WriteOptions

from . import chars, columns, conllu, jsonl, slash, text, trees

_TABLE: tuple[type[Layout], ...] = (
    conllu.Conllu,
    columns.Columns,
    slash.Slash,
    jsonl.JsonLines,
    trees.Trees,
    text.Tokenised,
    chars.Characters,
)
LAYOUTS = {layout.format: layout for layout in _TABLE}
FORMATS = ("auto", *LAYOUTS)
OUTPUT_FORMATS = tuple(layout.format for layout in _TABLE if layout.suffix)


def render(batch: Batch, answers: Answers, output_format: str | None, options: WriteOptions | None = None) -> bytes:
    write = LAYOUTS[output_format].write if output_format else batch.layout.give_back
    return write(batch, answers, options or WriteOptions())
