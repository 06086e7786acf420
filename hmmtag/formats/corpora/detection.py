"""Telling a corpus file's format from its first lines."""

import codecs
import re
from dataclasses import replace

from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layouts import slash
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import unquote

from .layout import Layout
from .layouts.column_roles import column_layout, is_word_per_line, separator_of
from .layouts.columns import Columns
from .layouts.table import STREAM_FORMATS, layout_named, possible_layouts
from .layouts.text import Tokenised
from .line_layout import LineLayout
from .options import Prose, ReadOptions
from .sample import Sample
from .structure import is_comment, is_markup

_PREAMBLE_BYTES = 100_000
_MARKER = re.compile(r"%%.*|-DOCSTART-.*|###/###|={5,}|[ \t]*")
_COHORT = re.compile(rb'(?:^|[\n\0])"<')
# Analysers' outputs that give each reading a line or a place of its own, and how to turn each into a stream.
_ANALYSES = {
    r"[^\t]+\t[^\t]*(\+[\w?]|<\w+>|\[\w+=)[^\t]*\t(-?\d+[.,]\d+|inf)$": ("hfst-lookup or Omorfi", "`cg-conv -f`"),
    r"([^\t]+)\t[^\t+]+\+(\?|[A-Z]\w*(\+[\w/]+)+)$": ("lookup", "`cg-conv -f`"),
    r"[\[ ]?\d+[,\t]\d+[,\t][^,\t]+[,\t][^,\t]+[,\t](interp|ign|[a-z]+(:[\w.]+)+)\b": ("Morfeusz", "a script"),
    r".*\w\{\w+\??(:[\d.]+)?=[A-Z]+[,=]": ("Mystem", "a script"),
}
_MARKUP_SHARE = 0.2  # of the tokens


def says_nothing(start: bytes) -> bool:
    """Whether the lines so far are only comments and markers, which fit several formats and need no answer."""
    lines = (match[0].decode(errors="ignore") for match in re.finditer(rb"[^\n]+", start[:_PREAMBLE_BYTES]))
    return bool(start) and all(_MARKER.fullmatch(line) or is_comment(line) or is_markup(line) for line in lines)


def detect_stream(start: bytes, options: ReadOptions) -> Layout | None:
    """Return the layout of an analyser's stream in UTF-8, which is read as it arrives and not by lines."""
    if options.encoding and codecs.lookup(options.encoding).name != "utf-8":
        return None
    if options.format in STREAM_FORMATS:
        named = layout_named(options.format)
    elif options.format == "auto":
        possible = list(possible_layouts(start[:_PREAMBLE_BYTES], streams_only=True))
        sample = Sample(start, options, False) if possible else None
        found = next((layout for layout in possible if sample and layout.recognises(sample)), None)
        if not (found or options.null_flush):
            return None
        named = found or layout_named("cg" if _COHORT.search(start) else "apertium")
    else:
        return None
    return named.of(Sample(start, options, False)) if options.null_flush or _starts_as_utf8(start) else None


def has_a_unit(request: bytes) -> bool:
    """Return whether a request to a server shows which kind of stream it belongs to."""
    return bool(_COHORT.search(request) or re.search(rb"\^.*\$", request))


def _starts_as_utf8(start: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return False
    return True


def detect_layout(start: bytes, options: ReadOptions, name: str, complete: bool) -> Layout:
    """Every command takes a file for the same thing. One that needs tags looks again only where it would refuse."""
    try:
        layout = _layout_of(Sample(start, options, complete, name))
        if not (options.needs_tags and _lacks_tags(layout)):
            return layout
    except HmmtagError:
        if not options.needs_tags:
            raise
    return _layout_of(Sample(start, options, complete, name, presumed=options.tags))


def _lacks_tags(layout: Layout) -> bool:
    return layout.tag_columns[0] >= layout.width if type(layout) is Columns else not layout.holds_tags


def _layout_of(sample: Sample) -> Layout:
    options, name, start = sample.options, sample.name, sample.start
    chosen = "auto" if options.format == "chars" and options.side_file and sample.has_tabs else options.format
    chosen = "slash" if chosen == "auto" and options.joiner and not (options.side_file and sample.has_tabs) else chosen
    if chosen == "text":
        return _prose() if options.prose is Prose.ALWAYS else Tokenised()
    if chosen == "auto" and re.match(rb"\s*[<\\]", start) and (sample.root == "lift" or _is_toolbox_dictionary(sample)):
        raise HmmtagError(f"{name}: is a dictionary, and not a text; give it as --lexicon")
    if chosen == "auto" and not options.side_file and (options.text_column or _has_usual_text_column(sample)):
        chosen = "jsonl" if re.match(rb'\s*\{\s*"', start) else "table"
    if chosen == "auto":
        chosen = next((layout.format for layout in possible_layouts(sample.start) if layout.recognises(sample)), chosen)
    if chosen not in ("auto", "columns", "vertical", "slash"):
        return layout_named(chosen).of(sample)
    layout = _without_signature(sample, "columns" if chosen == "vertical" else chosen)
    is_named_vertical = re.search(r"\.ve?rt(\.\w+)?$", name)
    if is_named_vertical and chosen == "auto" and not layout.holds_tags and options.prose is not Prose.ALWAYS:
        layout = column_layout(sample, "\t", None)  # a lone column, some of whose words have spaces
    is_vertical = chosen == "vertical" or sample.markup or is_named_vertical
    if isinstance(layout, Columns) and is_vertical:
        from .layouts.vertical import Vertical

        layout = Vertical(**vars(layout))
    if isinstance(layout, LineLayout) and sample.has_sentence_elements:
        return replace(layout, sentence_elements=True)
    return layout


def _has_usual_text_column(sample: Sample) -> bool:
    name = (sample.options.usual_text_column or "").casefold()
    found = headers.possible_headers(sample.lines if name else [], "\t,;", longest=None)
    return any(name in map(str.casefold, header.names) for header in found)


def _is_toolbox_dictionary(sample: Sample) -> bool:
    markers = {row.partition(" ")[0] for row in sample.rows}
    return "\\lx" in markers and markers.isdisjoint(("\\tx", "\\t")) and not sample.options.tiers


def _prose() -> Layout:
    from .layouts.prose import RunningProse  # the tokeniser is slow to import

    return RunningProse()


def _without_signature(sample: Sample, chosen: str) -> Layout:
    """Columns, word/TAG and plain text can only be told by comparing how well each explains the lines."""
    if chosen == "auto":
        _refuse_analyses(sample)
        _refuse_other_files(sample, sample.name)
    header = headers.find_header(sample.lines)
    if header and not header.separator and all(name[0] == name[-1] == '"' for name in header.names):
        header = header._replace(separator=" ", names=list(map(unquote, header.names)))
    elif header and not header.separator and not _fits(header, sample):
        header = None
    joined, share = slash.candidate(sample)
    separator = None
    if chosen == "columns" or (chosen == "auto" and (header or share < slash.SURE_SHARE)):
        separator = header.separator if header else separator_of(sample)
        if chosen == "columns" or separator is not None:
            return column_layout(sample, "\t" if separator is None else separator, header)
    if chosen == "slash" or share > (0 if sample.presumes_tags else slash.LIKELY_SHARE):
        slash.refuse_leftovers(sample, joined.joiner)
        return joined
    if sample.options.keeps_tags and (partly_tagged := slash.with_few_tags(sample)):
        return partly_tagged
    slash.refuse_leftovers(sample, None)
    return _plain_layout(sample)


def _fits(header: headers.Header, sample: Sample) -> bool:
    """R's tables have row names, for which the header has no cell."""
    extra = sample.usual_width[0] - len(header.names)
    return extra == 0 or (extra == 1 and sample.fields[-1][0].isdigit())


def _plain_layout(sample: Sample) -> Layout:
    prose = sample.options.prose
    if prose is Prose.ALWAYS or (prose is not Prose.NEVER and sample.is_prose(prose is Prose.IF_UNSPACED)):
        return _prose()
    if is_word_per_line(sample):
        return column_layout(sample, "\t", None)
    if sample.has_inline_markup:
        return Tokenised(marks=slash.INLINE_MARKUP)
    return _prose() if prose is Prose.UNLESS_TOKENISED and sample.spacing == 0 else Tokenised()


def _refuse_other_files(sample: Sample, name: str) -> None:
    text = "\n".join(sample.rows)
    if re.match(r'\s*\[?\s*\{\s*"[^"\s]+": ?\S', text[:200]):
        raise HmmtagError(
            f'{name}:1: looks like JSON without "words" or "text"; name the key with --text-column, '
            "or give --format text if it really is text"
        )
    if re.match(r"""\[+\(['"].*?['"], ['"].*?['"]\)[,\]]""", text[:500]):
        raise HmmtagError(f"{name}:1: looks like pairs as Python prints them; write word/TAG, or give --format text")
    if sample.first_line.startswith("#FORMAT=WebAnno") and not sample.options.word_column:
        raise HmmtagError(f"{name}: is WebAnno TSV, whose layers vary; give --word-column 3 and the --tag-column")
    elements = re.findall(r"<\w+ [\w:]+=[^<>]*>|(?<=\S)</\w+>", text)
    if len(elements) >= max(2, _MARKUP_SHARE * len(text.split())):
        raise HmmtagError(
            f"{name}: has markup among its words, such as {elements[0][:40]!r}; "
            "put each element on a line of its own, or give --format text to keep it as words"
        )


def _refuse_analyses(sample: Sample) -> None:
    """Between blank lines, tagged text has several words, and `lookup` has the readings of one."""
    rows = sample.rows[:100]
    blocks = [block.split("\n") for block in "\n".join(sample.data[:200]).split("\n\n")]
    is_by_word = all(len({line.partition("\t")[0] for line in block if line}) <= 1 for block in blocks)
    for pattern, (program, converter) in _ANALYSES.items():
        if 2 * sum(bool(re.match(pattern, row[:500])) for row in rows) > len(rows) and (
            is_by_word or program != "lookup"
        ):
            raise HmmtagError(
                f"{sample.name}: looks like the output of {program}, whose readings would be taken for tokens; "
                f"turn it into CG-3's cohorts with {converter}"
            )
