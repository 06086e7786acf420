"""Learning to split tokens into words, from tagged text or from a dictionary's bound forms."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hmmtag.common.categories import Category, categories_by_name
from hmmtag.common.entries import Entries, add_entries, words_by_tag
from hmmtag.segmentation.bound_forms import BoundForms, likeliest_splits
from hmmtag.segmentation.clitics import CliticSplitter
from hmmtag.segmentation.word_fitting import Segmented, from_segmented

BOUND_MARKS = "-=⸗‐‑–"
_CLITIC_CLASSES = (Category.ADPOSITION, Category.DETERMINER, Category.PRONOUN, Category.CONJUNCTION, Category.AUXILIARY)
_OPEN_CLASSES = (Category.NOUN, Category.NAME, Category.VERB, Category.ADJECTIVE, Category.ADVERB)
_FEWEST_CLITICS = 5  # entries
_MOST_LISTED, _LEAST_WITH_CLITICS = 0.4, 0.5  # of the tokens, and of the unlisted ones
_RAW_CHARACTERS = 1_000_000
_MOST_TOKENS, _LONGEST_TOKEN = 40_000, 40  # that the lattice learns from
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
    """Fit the lattice to raw text as the list splits it, if most tokens are unlisted and have one of its clitics."""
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
    forms = _bound_forms(bound, words, tags)
    sample = [token for token in tokens[:_MOST_TOKENS] if len(token) <= _LONGEST_TOKEN]
    splits = likeliest_splits(Counter(sample), forms)
    listed = Counter(dict.fromkeys(sorted(forms.words), 0))
    listed.update(word for token in sample for word in splits[token])
    return from_tokens([Token(token, splits[token], [""] * len(splits[token])) for token in sample], listed, None, True)


def _bound_forms(bound: Entries, words: Entries, tags: list[str]) -> BoundForms:
    """A letter that is listed as a letter or a number would fit anywhere, so it is no word unless it is bound."""
    open_tags = {tag for tag, category in zip(tags, categories_by_name(tags), strict=True) if category in _OPEN_CLASSES}
    clitics = [word for word, entry in bound.items() if not open_tags.issuperset(entry)]
    bare = {word.strip(BOUND_MARKS) for word in bound}
    return BoundForms(
        {word for word in words if " " not in word and (len(word) > 1 or word in bare)},
        {word.strip(BOUND_MARKS) for word in clitics if word[-1] in BOUND_MARKS},
        {word.strip(BOUND_MARKS) for word in clitics if word[0] in BOUND_MARKS},
        {word.strip(BOUND_MARKS) for word in bound if word[-1] in BOUND_MARKS},
    )
