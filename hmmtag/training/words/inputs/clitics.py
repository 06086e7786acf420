"""Learning to split tokens into words, from tagged text or from a dictionary's bound forms."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.common.categories import Category, categories_by_name
from hmmtag.common.entries import Entries, add_entries, words_by_tag
from hmmtag.segmentation.atoms import atoms_of
from hmmtag.segmentation.clitics import CliticSplitter
from hmmtag.segmentation.word_fitting import Segmented, from_list, from_segmented

BOUND_MARKS = "-=⸗‐‑–"
_CLITIC_CLASSES = (Category.ADPOSITION, Category.DETERMINER, Category.PRONOUN, Category.CONJUNCTION, Category.AUXILIARY)
_FEWEST_CLITICS = 5  # entries
_MOST_LISTED, _LEAST_WITH_CLITICS = 0.4, 0.5  # of the tokens, and of the unlisted ones
_RAW_CHARACTERS = 1_000_000
_TOKEN = re.compile(r"[^\W\d_]+")


class Token(NamedTuple):
    form: str
    words: Sequence[str]
    tags: Sequence[str]


def from_tokens(
    tokens: Sequence[Token], listed: Counter[str], base: CliticSplitter | None, makes_ranges: bool
) -> CliticSplitter:
    """Fit the lattice to tagged text. A token that is not just its words joined teaches it nothing."""
    gold = Segmented([], [], [], [])
    for form, words, tags in tokens:
        if form == "".join(words) and any(map(str.isalpha, form)):
            gold.texts.append(form)
            gold.starts.append([sum(map(len, words[:count])) for count in range(len(words))])
            gold.words.append(list(words))
            gold.tags.append(list(tags))
    bare = Counter[str]()
    for word, count in listed.items():
        bare[word.strip(BOUND_MARKS) or word] += count
    lattice = from_segmented(gold, bare, base.lattice if base else None, unspaced=False, joins=False, by_letter=True)
    return CliticSplitter(lattice, makes_ranges)


def from_bound_forms(entries: Entries, raw: str) -> CliticSplitter | None:
    """Fit the lattice to raw text, if most of its tokens are unlisted and have a bound function word of the list."""
    bound = {
        word: entry
        for word, entry in entries.items()
        if not word.isalpha() and word.strip(BOUND_MARKS) not in (word, "")
    }
    tags = list(words_by_tag(entries)) if len(bound) >= _FEWEST_CLITICS else []
    closed = {tag for tag, category in zip(tags, categories_by_name(tags), strict=True) if category in _CLITIC_CLASSES}
    clitics = [word for word, entry in bound.items() if not closed.isdisjoint(entry)]
    if len(clitics) < _FEWEST_CLITICS:
        return None
    tokens = _TOKEN.findall(raw[:_RAW_CHARACTERS].lower())
    words: Entries = {}
    add_entries(words, ((word.strip(BOUND_MARKS), entry) for word, entry in entries.items() if word.strip(BOUND_MARKS)))
    unlisted = [token for token in tokens if token not in words]
    beginnings = tuple(word.strip(BOUND_MARKS) for word in clitics if word[-1] in BOUND_MARKS)
    endings = tuple(word.strip(BOUND_MARKS) for word in clitics if word[0] in BOUND_MARKS)
    with_clitics = sum(token.startswith(beginnings) or token.endswith(endings) for token in unlisted)
    if len(unlisted) <= (1 - _MOST_LISTED) * len(tokens) or with_clitics < _LEAST_WITH_CLITICS * len(unlisted):
        return None
    # A letter that is listed as a letter or a number would fit anywhere.
    bound_forms = {word.strip(BOUND_MARKS) for word in bound}
    words = {word: entry for word, entry in words.items() if " " not in word and (len(word) > 1 or word in bound_forms)}
    atoms = atoms_of(" ".join(tokens), by_letter=True)
    return CliticSplitter(from_list(words, atoms, unspaced=False, joins=False, joins_unknown=True, by_letter=True))
