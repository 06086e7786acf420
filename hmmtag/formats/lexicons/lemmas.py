"""Layouts whose columns go by position, most of them with a lemma beside each tag."""

import re
from collections.abc import Iterator, Mapping, Sequence

from hmmtag.common.text import canonical, plural
from hmmtag.formats.tables.headers import is_lemma_of

from .rows import Cells, Diagnostics, Rows, once_each, spread
from .table import Table

LAYOUTS = {
    "languagetool": "form, lemma and tag",
    "lefff": "form, tag and lemma",
    "treetagger": "a form, then pairs of tag and lemma",
    "unimorph": "lemma, form and features",
}
_FEWEST_ROWS = 50  # to tell the layouts apart by
_LEMMA_SHARE = 0.5  # of a lemma column's cells start as their words do
_TAG_SHARE = 0.1  # and no more than this of a tag column's
_STEM_LETTERS = 3
_FEATURES = re.compile(r"(N|PROPN|V|ADJ|ADV|PRO|DET|NUM|ART|AUX)(\.[A-Z]+)?([;|][^\s;]+)+")
_MORE_FORMS = 1.05  # a column of forms has this many more distinct cells than its lemmas


def detect(table: Table, diagnostics: Diagnostics) -> str | None:
    """The layout, if the file leaves no doubt. A short list may fit several."""
    heads, rests = spread(table.heads), spread(table.rests)
    if not rests:
        return None
    fields = [" ".join(rest).split() for rest in rests]
    layout = None
    if _has_weights(rests):
        layout = "lefff"
    elif 2 * sum(len(row) % 2 == 0 and set(row[1::2]) == {"-"} for row in fields) > max(len(fields), 2):
        layout = "treetagger"
    elif _has_unimorph_features(rests):
        layout = "unimorph"
    elif len(rests) >= _FEWEST_ROWS and 10 * sum(len(row) >= 2 for row in fields) >= 9 * len(fields):
        tabbed = all(len(rest) >= 2 for rest in rests)
        second, third = (_resemblance(heads, rests if tabbed else fields, column) for column in (0, 1))
        if second >= _LEMMA_SHARE and third <= _TAG_SHARE and all(len(rest) % 2 == 0 for rest in rests):
            firsts, seconds = len(set(table.heads)), len(set(table.column(1)))
            same = all(head == rest[0] for head, rest in zip(heads, rests, strict=True))
            layout = "languagetool" if same or firsts > _MORE_FORMS * seconds else None
            layout = "unimorph" if seconds > _MORE_FORMS * firsts else layout
        elif _resemblance(heads, fields, 1) >= _LEMMA_SHARE and second <= _TAG_SHARE:
            paired = 10 * sum(len(row) % 2 == 0 for row in fields) >= 9 * len(fields)
            repeated = any(len(rest) > 3 for rest in rests) or not tabbed or " " in rests[0][0]
            layout = "treetagger" if paired and repeated else "lefff"
    if layout:
        diagnostics.layout = f"{LAYOUTS[layout]} (--lexicon-format {layout})"
    return layout


def _resemblance(words: Sequence[str], rows: Sequence[Sequence[str]], column: int) -> float:
    found = (
        len(row) > column and (row[column] == w or _share_a_stem(row[column], w))
        for w, row in zip(words, rows, strict=True)
    )
    return sum(found) / len(rows)


def _share_a_stem(cell: str, word: str) -> bool:
    """Whether one of the two may be the other's lemma, in a language of suffixes or of prefixes."""
    if is_lemma_of(cell, word):
        return True
    shorter, longer = sorted((cell, word), key=len)
    return cell.islower() and len(shorter) > _STEM_LETTERS and shorter[-_STEM_LETTERS - 1 : -1] in longer


def _has_unimorph_features(rests: Sequence[Cells]) -> bool:
    """Whether the third column is as `V;PST;3;SG`, beside a column of words."""
    pairs = [rest[:2] for rest in rests if len(rest) >= 2]
    fitting = sum(not form.isupper() and bool(_FEATURES.fullmatch(features)) for form, features in pairs)
    return 10 * fitting >= 9 * len(rests) and len({form for form, _ in pairs}) > len(rests) / 4


def _has_weights(rests: Sequence[Cells]) -> bool:
    """Lefff's .elex has a weight, perhaps empty, before the tag, and features in brackets after it."""
    return 2 * sum(len(r) >= 3 and r[0].isdigit() | (not r[0]) and r[2].startswith("[") for r in rests) > len(rests)


def read(table: Table, layout: str, diagnostics: Diagnostics) -> Rows:
    require_columns(table, 2 if layout in ("lefff", "treetagger") else 3, layout, diagnostics)
    if layout == "treetagger":
        return Rows(
            table.lines,
            table.heads,
            once_each(_treetagger_tags, table.rests),
            lemmas=list(map(_treetagger_lemmas, table.rests)),
        )
    if layout == "languagetool":  # FreeLing repeats the lemma and the tag along the line
        cells = [rest[1::2] if len(rest) % 2 == 0 else rest[1:2] for rest in table.rests]
        return Rows(
            table.lines,
            table.heads,
            cells,
            lemmas=[rest[: 2 * len(row_tags) : 2] for rest, row_tags in zip(table.rests, cells, strict=True)],
        )
    tag = 1 if layout == "lefff" and not _has_weights(spread(table.rests)) else 2
    lemmas = table.column(0 if layout == "unimorph" else tag + 1)
    if layout == "lefff" and tag == 2:
        lemmas = [re.sub("_{2,}.*", "", cell) for cell in table.column(4)]
    cells = [(cell,) for cell in table.column(tag)]
    return Rows(table.lines, table.column(int(layout == "unimorph")), cells, lemmas=[(lemma,) for lemma in lemmas])


def lemma_rows(rows: Rows, tag_map: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """Each word, tag and lemma."""
    for word, tags, lemmas in zip(rows.words, rows.cells, rows.lemmas, strict=False):
        for tag, lemma in zip(tags, lemmas * len(tags) if len(lemmas) == 1 else lemmas, strict=False):
            if (
                lemma not in ("", "-", "_", "<unknown>")
                and lemma.isprintable()
                and not (rows.counted and tag.isdigit())
            ):
                yield canonical(word), tag_map.get(canonical(tag), canonical(tag)), canonical(lemma)


def _treetagger_lemmas(rest: Cells) -> Cells:
    if " " not in rest[0]:
        return rest[1::2]
    return tuple(rest[0].split()[1::2]) if len(rest) == 1 else tuple(cell.partition(" ")[2] for cell in rest if cell)


def _treetagger_tags(rest: Cells) -> Cells:
    """Pairs of tag and lemma, parted by tabs, by spaces or by both. Only between tabs may a lemma hold a space."""
    if " " not in rest[0]:
        return rest[::2]
    return tuple(rest[0].split()[::2]) if len(rest) == 1 else tuple(cell.split()[0] for cell in rest if cell)


def require_columns(table: Table, width: int, layout: str, diagnostics: Diagnostics, everywhere: bool = True) -> None:
    """Under a header, a spreadsheet leaves out a row's last cells if they are empty."""
    short = [row for row, rest in enumerate(table.rests) if len(rest) + 1 < width]
    if short and (everywhere or len(short) == len(table.rests)):
        found = plural(len(table.rests[short[0]]) + 1, "column")
        raise diagnostics.error(table.lines[short[0]], f"found {found}, too few for --lexicon-format {layout}")
