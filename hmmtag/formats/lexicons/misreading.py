"""Guards against files that are not word lists, or that were read in the wrong layout."""

import re
from collections import defaultdict
from collections.abc import Container

from hmmtag.common.categories import categories_by_name
from hmmtag.common.entries import Entries, words_by_tag
from hmmtag.common.text import sample
from hmmtag.formats.tables.headers import is_lemma_of

from .lemmas import LAYOUTS
from .rows import Cells, Diagnostics, Rows, spread

_LEMMA_SHARE = 0.3  # of the rows
_GLOSS_TAGS = 20  # with at least this many one-off "tags"
_GLOSS_SHARE = 0.1  # and one for this share of the words, a column holds glosses
_STRAY_SHARE = 0.05  # of the rows
_NAME_THE_LAYOUT = (
    f"name the layout with --lexicon-format ({', '.join(LAYOUTS)}, the word and tag columns as in 1,3, "
    "or tags if all are tags)"
)


def refuse_other_files(lines: list[str], diagnostics: Diagnostics) -> None:
    examples = [line for line in spread(lines) if line.strip() and line[0] != "#"]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.match(pattern, line)) for line in examples) > len(examples)

    if mostly(r"\d+(\t[^\t]*){9}$"):
        raise diagnostics.error(
            None, f"looks like CoNLL-U, not a word list; make one from it with `hmmtag lexicon {diagnostics.name}`"
        )
    if mostly(r"\S+ [nvar] \d+ \d+ .*\b\d{8}\b|\d{8} \d\d [nvasr] |  \d+ "):
        raise diagnostics.error(
            None, "looks like a WordNet file, not a word list; keep only the first two columns of an index"
        )
    first = next((line.strip() for line in lines if line.strip()), "")
    if first.isdecimal() and mostly(r"[^\s/]+(/\S+)?(\s+\w\w:.*)?\s*$") and any("/" in line for line in examples):
        raise diagnostics.error(None, "looks like a Hunspell dictionary, whose flags are rules of spelling and no tags")
    if re.match(r"<\?xml|<!DOCTYPE|<html", first, re.IGNORECASE):
        raise diagnostics.error(None, "looks like HTML, not a word list; export it as CSV")


def refuse_lemmas(rows: Rows, diagnostics: Diagnostics, known_tags: Container[str]) -> None:
    examples = list(zip(spread(rows.lines), spread(rows.words), spread(rows.cells), strict=True))
    uses = defaultdict[str, int](int)
    for _, _, cells in examples:
        for cell in cells:
            uses[cell] += 1

    def lemma_in(word: str, cells: Cells) -> str | None:
        """A part that resembles the word, or a plain word beside a tag in capitals, in a cell that hardly recurs."""
        cells = tuple(cell for cell in cells if cell not in known_tags)
        mixed = any(part.isupper() for cell in cells for part in cell.split())
        parts = [part for cell in cells if 50 * (uses[cell] - 1) <= max(len(examples), 100) for part in cell.split()]
        return next((p for p in parts if is_lemma_of(p, word) or (mixed and p.isalpha() and p.islower())), None)

    lemmas = [(line, lemma) for line, word, cells in examples if (lemma := lemma_in(word, cells))]
    if len(lemmas) > max(_LEMMA_SHARE * len(examples), len(examples) > 1):
        raise diagnostics.error(
            lemmas[0][0], f"{lemmas[0][1]!r} looks like a lemma or a gloss, not a tag; {_NAME_THE_LAYOUT}"
        )


def check_tags(entries: Entries, diagnostics: Diagnostics, guarded: bool) -> None:
    sizes = words_by_tag(entries)
    tags = list(sizes)
    if not tags:
        raise diagnostics.error(None, "found no entries; write a word and its tags on each line, separated by tabs")
    if guarded and all(map(str.isdecimal, tags)) and max(map(float, tags)) > 3 * len(tags) + 100:
        raise diagnostics.error(
            None,
            f"looks like a frequency list: its only tags are numbers ({sample(tags)}); "
            "add tags, or give --lexicon-format tags if the numbers are tags",
        )
    one_offs = [tag for tag, size in sizes.items() if size == 1 and _is_prose(tag) and not categories_by_name([tag])[0]]
    if guarded and len(one_offs) >= max(min(_GLOSS_TAGS, max(5, 0.8 * len(entries))), _GLOSS_SHARE * len(entries)):
        raise diagnostics.error(
            None,
            f"{len(one_offs):,} of its {len(tags):,} tags look like glosses ({sample(one_offs)}); {_NAME_THE_LAYOUT}",
        )


def _is_prose(tag: str) -> bool:
    """Whether a tag is written as words are, in any script, and not as a code."""
    words = [word.strip(".,;:()'\"") for word in tag.split()]
    return any(len(word) > 2 and word.isalpha() and not word[1:].isupper() for word in words)


def refuse_strays(rows: Rows, tags: list[str], diagnostics: Diagnostics) -> None:
    """Stop at a few words that stand beside tags in capitals, as `ice cream NOUN` gives."""
    strays = [tag for tag in tags if len(tag) > 2 and tag.replace(" ", "").isalpha() and tag[1:].islower()]
    strays = [tag for tag, category in zip(strays, categories_by_name(strays), strict=True) if not category]
    if (
        not strays
        or 2 * len(strays) > len(tags)
        or any(t.isalpha() and not t.isupper() and t.upper() not in tags for t in set(tags) - set(strays))
    ):
        return
    beside_tags = {cells for cells in set(rows.cells) if len(cells) > 1 and not set(strays).isdisjoint(cells)}
    users = [line for line, cells in zip(rows.lines, rows.cells, strict=True) if cells in beside_tags]
    strays = [tag for tag in strays if any(tag in cells for cells in beside_tags)]
    if 0 < len(users) <= max(2 * len(strays), _STRAY_SHARE * len(rows.lines)):
        raise diagnostics.error(
            users[0],
            f"{sample(strays)} looks like a word, unlike the other tags; if a word has a space in it, put a tab after "
            "the word; if it is a note, name the columns in a header; and if it is a tag, give --lexicon-format tags",
        )
