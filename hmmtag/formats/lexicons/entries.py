"""From rows to each word's entry."""

import re
from collections.abc import Mapping

from hmmtag import limits
from hmmtag.common.entries import ANY_NUMBER, Entries, Entry, add_entries, mapped_entry
from hmmtag.common.sentences import token_too_long
from hmmtag.common.text import canonical_words, plural, sample

from .counts import counted_tags, points_mark_thousands
from .rows import Cells, Diagnostics, Rows, once_each, starting_with

_BARE_SHARE = 0.9  # with more rows than this lacking tags, the file is a list of words alone
# What other taggers write for "any number", and their lines that are settings and not words.
_NUMBER_MARKS = re.compile(r"@CARD|@card@|<(?i:num|number|digits?)>")
_PLACEHOLDER = re.compile(r"\?+|NA|NULL|[<(\[]?([Nn]one|null|[Uu]n(assigned|known|defined)|[Nn]ot [Ss]ure)[>)\]]?")
_DIRECTIVES = re.compile(r"@(CARD(PUNCT|SUFFIX|SEPS)|UNKNOWN|USECASE|CAPCODE|ord@)")


def entries_of(rows: Rows, diagnostics: Diagnostics, tag_map: Mapping[str, str], literal: bool = False) -> Entries:
    """In a `literal` list, another tagger's directives are words like any other."""
    _check_words(rows, diagnostics)
    first_lines = dict(zip(reversed(rows.cells), reversed(rows.lines), strict=True))
    tags = {
        tag_map.get(cell, cell) for cells in first_lines for cell in cells if not (rows.counted and cell[:1].isdigit())
    }
    if len(tags) > limits.TAGS:  # before the rows are merged, which would take the square of that
        raise diagnostics.error(
            None,
            f"has {len(tags):,} tags ({sample(sorted(tags))}), over the limit of {limits.TAGS:,}; "
            "if a column holds lemmas, glosses or ids, name the layout with --lexicon-format",
        )
    thousands = rows.counted and points_mark_thousands(list(first_lines))

    def entry_of(cells: Cells, line: int) -> Entry:
        if broken := [cell for cell in cells if "\t" in cell or "\n" in cell]:
            raise diagnostics.error(line, f"the cell {broken[0][:40]!r} holds a tab or a line break; remove it")
        pairs = counted_tags(cells, thousands, line, diagnostics) if rows.counted else [(cell, 0.0) for cell in cells]
        return mapped_entry(pairs, tag_map)

    shared = {cells: entry_of(cells, line) for cells, line in sorted(first_lines.items(), key=lambda item: item[1])}
    words, found = canonical_words(rows.words), list(map(shared.__getitem__, rows.cells))
    for row in [] if literal else starting_with(words, "@<"):
        if _NUMBER_MARKS.fullmatch(words[row]):
            words[row] = ANY_NUMBER
        elif _DIRECTIVES.fullmatch(words[row]):
            found[row] = {}
    _report_bare_rows(
        rows, {cells for cells in shared if not any(cell not in ("", "_") for cell in cells)}, diagnostics
    )
    entries: Entries = dict(zip(words, found, strict=True))
    if len(entries) == len(words) and all(found):
        return entries
    entries = {}
    add_entries(entries, zip(words, found, strict=True))
    return entries


def without_placeholders(rows: Rows, tag_map: Mapping[str, str]) -> Rows:
    """Beside `NI`, the tag `NA` is an animate noun; and a list that has the word `?` may give it itself as a tag."""
    tags = {cell for cells in set(rows.cells) for cell in cells}
    missing = {tag for tag in tags if _PLACEHOLDER.fullmatch(tag) and tag not in tag_map}
    if "NI" in tags:
        missing.discard("NA")
    if "?" in missing and "?" in rows.words:
        missing.discard("?")
    if not missing or rows.counted:
        return rows
    return rows._replace(cells=once_each(lambda row: tuple("_" if tag in missing else tag for tag in row), rows.cells))


def _check_words(rows: Rows, diagnostics: Diagnostics) -> None:
    if "" in rows.words:
        line = rows.lines[rows.words.index("")]
        raise diagnostics.error(line, 'found tags but no word; add the word (in CSV, a comma is written ",")')
    if len(longest := max(rows.words, key=len, default="")) > limits.TOKEN_CHARACTERS:
        raise token_too_long(f"{diagnostics.name}:{rows.lines[rows.words.index(longest)]}", longest)
    if "\n" in (joined := "".join(rows.words)) or "\t" in joined:
        row = next(row for row, word in enumerate(rows.words) if "\n" in word or "\t" in word)
        raise diagnostics.error(
            rows.lines[row], f"the cell {rows.words[row][:40]!r} holds a tab or a line break; remove it"
        )


def _report_bare_rows(rows: Rows, tagless: set[Cells], diagnostics: Diagnostics) -> None:
    bare = [row for row, cells in enumerate(rows.cells) if cells in tagless] if tagless else []
    if not bare:
        return
    line, word = rows.lines[bare[0]], rows.words[bare[0]][:40]
    if len(bare) > max(1, _BARE_SHARE * len(rows.words)):
        raise diagnostics.error(
            line, f"{word!r} has no tags, like most lines; follow each word with a tab and its tags"
        )
    diagnostics.warn(line, f"{word!r} has no tags; skipped {plural(len(bare), 'such line')}")
