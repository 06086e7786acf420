"""Telling a corpus file's format from its first lines."""

import re

from hmmtag.errors import HmmtagError
from hmmtag.formats import headers

from . import columns, conllu, slash
from .column_roles import column_layout
from .layout import Layout, Prose, ReadOptions
from .sample import Sample

_PREAMBLE_BYTES = 100_000


def says_nothing(start: bytes) -> bool:
    """Whether the lines so far are only comments and markers, which fit several formats and need no answer."""
    return bool(
        re.fullmatch(
            rb"(?:(?:%%[^\n]*|-DOCSTART-[^\n]*|###/###|# ?\S+ =[^\n]*|# new(?:doc|par)[^\n]*|[ \t]*)\n)+",
            start[:_PREAMBLE_BYTES],
        )
    )


def detect_layout(start: bytes, options: ReadOptions, name: str, complete: bool) -> Layout:
    sample = Sample(start, options, complete)
    chosen = "auto" if options.format == "chars" and options.side_file and sample.has_tabs else options.format
    running = Layout("prose" if options.prose is Prose.ALWAYS else "text")
    if chosen in ("chars", "text"):
        return Layout("chars") if chosen == "chars" else running
    if chosen == "conllu" or (chosen == "auto" and conllu.is_mine(sample)):
        return conllu.layout_of(sample, name)
    if chosen == "auto" and re.match(r'\s*\[?\s*\{\s*"[^"\s]+": ?\S', "".join(sample.rows[:3])[:200]):
        raise HmmtagError(f"{name}:1: looks like JSON, not a corpus; if it really is text, give --format text")
    header = headers.find_header(sample.lines)
    if header and not header.separator and sample.usual_width[0] != len(header.names):
        header = None
    joiner, share = slash.likeliest_joiner(sample)
    if chosen == "slash" or (chosen == "auto" and not header and share >= slash.SURE_SHARE):
        return slash.layout_of(sample, joiner)
    separator = header.separator if header else columns.separator_of(sample, name)
    if chosen == "auto" and separator is None:
        if share > (0 if options.needs_tags else slash.LIKELY_SHARE):
            return slash.layout_of(sample, joiner)
        if running.format == "prose" or (options.prose is not Prose.NEVER and sample.spacing > 0):
            return Layout("prose")
        if not columns.is_word_per_line(sample):
            return Layout("prose") if options.prose is Prose.UNLESS_TOKENISED and sample.spacing == 0 else running
    return column_layout(sample, "\t" if separator is None else separator, header, name)
