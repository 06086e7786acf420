"""The table of layouts. Those that have a signature are tried in this order."""

import re
from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, WriteOptions


class _Entry(NamedTuple):
    place: str  # its module and class, which are imported only when needed
    start: bytes | None = None  # a file that does not match this is never of the layout
    suffix: str = ""  # of its files, if any input can be written in it


_STREAMS = {
    "apertium": _Entry("..streams.apertium.Apertium", rb"[^^]*\^[^$]*\$"),
    "cg": _Entry("..streams.cg.ConstraintGrammar", rb'(?ms).*?^"<'),
}
_TABLE = _STREAMS | {
    "flextext": _Entry("flextext.FlexText", rb"\s*<"),
    "elan": _Entry("elan.Elan", rb"\s*<"),
    "html": _Entry("web_page.WebPage", rb"\s*<"),
    "xml": _Entry("xml_text.XmlText", rb"\s*<"),
    "toolbox": _Entry("toolbox.Interlinear", rb"\s*\\"),
    "fasta": _Entry("fasta.Fasta", rb"\s*>"),
    "conllu": _Entry("conllu.Conllu", rb"[^#01]*[#01]", ".conllu"),
    "jsonl": _Entry("jsonl.JsonLines", rb"[^{]*\{", ".jsonl"),
    "sheet": _Entry("sheet.Sheet", rb"(?is).{0,999}?(checked|guess)"),
    "table": _Entry("text_table.TextTable", rb'(?ims).{0,999}?(^|[,;\t]) *"?(primary_)?text"? *([,;\t]|$)', ".csv"),
    "trees": _Entry("trees.Trees", rb"[^(]*\("),
    "columns": _Entry("columns.Columns", None, ".tsv"),
    "vertical": _Entry("vertical.Vertical", None, ".vrt"),
    "slash": _Entry("slash.Slash", None, ".txt"),
    "bed": _Entry("bed.Bed", None, ".bed"),
    "text": _Entry("text.Tokenised"),
    "chars": _Entry("chars.Characters"),
}
FORMATS = ("auto", *_TABLE)
STREAM_FORMATS = tuple(_STREAMS)
SUFFIXES = {name: entry.suffix for name, entry in _TABLE.items() if entry.suffix}


def layout_named(name: str) -> type[Layout]:
    module, _, class_name = _TABLE[name].place.rpartition(".")
    layout: type[Layout] = getattr(import_module(module if module[0] == "." else f".{module}", __package__), class_name)
    return layout


def possible_layouts(start: bytes, streams_only: bool = False) -> Iterator[type[Layout]]:
    entries = (_STREAMS if streams_only else _TABLE).items()
    names = (name for name, entry in entries if entry.start is not None and re.match(entry.start, start))
    return map(layout_named, names)


def render(batch: Batch, answers: Answers, output_format: str | None, options: WriteOptions | None = None) -> bytes:
    write = layout_named(output_format).write if output_format else batch.layout.give_back
    return write(batch, answers, options or WriteOptions())
