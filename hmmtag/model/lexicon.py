"""The tags that words are allowed to take."""

from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import filterfalse, islice, pairwise

import numpy as np

from hmmtag.common.arrays import Ints, starts_of
from hmmtag.common.entries import (
    Entries,
    Entry,
    SortedEntries,
    add_entries,
    shared_entries,
    words_by_tag,
)
from hmmtag.common.words import lower_case, same_in_lower_case, same_word

from .sparse import TagLists

# With this many words listed in two cases, and one in a hundred, a lexicon is taken to list every spelling apart.
_CASED_PAIRS = 20
_FEW_CHANGES = 500
_NO_ENTRY: Entry = {}


class Lexicon:
    """For each listed word, in its canonical spelling, the tags that any of the sources gives it."""

    def __init__(self, sources: Iterable[Entries], like: "Lexicon | None" = None) -> None:
        """`like` is a list that a model has kept, whose nature was judged while it was whole."""
        first, *others = [*sources] or [{}]
        self.entries: Entries = dict(first)
        for source in others:
            add_entries(self.entries, source.items())
        self.answers: Entries = {}
        self.answer_lemmas: list[tuple[str, str, str]] = []  # word, tag, lemma
        self.replaced: Entries = {}  # the entries that the answers took the place of
        self.lemmas: list[tuple[str, str, str]] = []  # word, tag, lemma
        self.spellings: list[tuple[str, str, str]] = []  # a respelt headword, its tag, and how the list writes it
        self.of_headwords = False  # it is known to be, whatever forms it gives
        self.attested: bool | None = like.attested if like else None  # see Rules; None if that is yet to be judged
        if like:
            self.covers_case = like.covers_case

    def correct(self, answers: Entries) -> None:
        """Each answer replaces the entries of its word and of that word's more capitalised forms."""
        self.covers_case  # noqa: B018  # settled by the list alone
        self.answers = answers
        by_lower = {lower_case(word): entry for word, entry in sorted(answers.items())}  # lower case sorts last
        self.replaced = {word: entry for word, entry in self.entries.items() if lower_case(word) in by_lower}
        for word in filterfalse(str.islower, self.replaced):
            self.entries[word] = answers.get(lower_case(word)) or by_lower[lower_case(word)]
        self.entries |= answers

    def without_answers(self) -> "Lexicon":
        """Return the list as it was given."""
        if not self.answers:
            return self
        return Lexicon(
            [{word: entry for word, entry in self.entries.items() if word not in self.answers} | self.replaced]
        )

    def lemmas_of_answers_too(self) -> list[tuple[str, str, str]]:
        """Return the lemmas. An answer that gives a word another tag does not take its lemma away."""
        kept = [(word, tag, lemma) for word, _, lemma in self.lemmas for tag in self.answers.get(word, ())]
        return [*self.lemmas, *kept]

    def with_entries(self, entries: Entries) -> "Lexicon":
        other = Lexicon([])
        vars(other).update({name: value for name, value in vars(self).items() if name in vars(other)})
        other.entries, other.covers_case = entries, self.covers_case
        return other

    def with_changes(self, removed: Collection[str], added: Entries) -> "Lexicon":
        other = self.with_entries(dict(self.entries))
        for word in removed:
            del other.entries[word]
        other.entries |= added
        if len(added) <= _FEW_CHANGES:
            other.in_order = self.in_order.changed(removed, added)
        return other

    def with_more(self, entries: Iterable[tuple[str, Entry]]) -> "Lexicon":
        other = self.with_entries(dict(self.entries))
        add_entries(other.entries, entries)
        return other

    def respelt(self, respell: Callable[[list[str]], list[str]]) -> "Lexicon":
        """Return the list with its words and lemmas in another spelling. `spellings` keeps the headwords' own."""

        def keys_of(entries: Entries) -> Entries:
            merged: Entries = {}
            add_entries(merged, zip(respell(list(entries)), entries.values(), strict=True))
            return merged

        def words_of(rows: list[tuple[str, str, str]]) -> list[str]:
            return respell([word for word, _, _ in rows])

        other = self.with_entries(keys_of(self.entries))
        other.answers, other.replaced = keys_of(self.answers), keys_of(self.replaced)
        other.entries |= other.answers
        other.answer_lemmas = [
            (word, *row[1:]) for word, row in zip(words_of(self.answer_lemmas), self.answer_lemmas, strict=True)
        ]
        lemmas = respell([lemma for _, _, lemma in self.lemmas])
        other.lemmas = list(zip(words_of(self.lemmas), (tag for _, tag, _ in self.lemmas), lemmas, strict=True))

        forms = {word for word, _, lemma in self.lemmas if word != lemma} - {lemma for _, _, lemma in self.lemmas}
        written = {(word, tag): spelling for word, tag, spelling in self.spellings}
        headwords = [word for word in self.entries if word not in forms]
        spellings: dict[tuple[str, str], str] = {}
        for word, new in sorted(zip(headwords, respell(headwords), strict=True), key=lambda pair: pair[0] != pair[1]):
            for tag in self.entries[word]:
                spellings.setdefault((new, tag), written.get((word, tag), word))
        other.spellings = [(new, tag, word) for (new, tag), word in spellings.items() if new != word]
        return other

    def with_variants(self, words: Iterable[str]) -> Entries:
        """The answers, also under these words and the usual capitalised forms, where those are case variants."""
        if not self.answers:
            return {}
        by_lower = {lower_case(word): entry for word, entry in sorted(self.answers.items())}
        usual = (form for word in self.answers for form in (word[0].upper() + word[1:], word.upper()))
        variants = {word: by_lower.get(lower_case(word)) for word in (*words, *usual) if word != lower_case(word)}
        return {word: entry for word, entry in variants.items() if entry} | self.answers

    @cached_property
    def in_order(self) -> SortedEntries:
        return SortedEntries.of(self.entries)

    @cached_property
    def unlettered(self) -> list[str]:
        """The words that do not start with a letter, sorted."""
        return sorted(word for word in filterfalse(str.isalpha, self.entries) if not word[0].isalpha())

    @cached_property
    def tag_sizes(self) -> Counter[str]:
        """By tag, how many words have it."""
        return words_by_tag(self.entries)

    @property
    def tags(self) -> set[str]:
        return set(self.tag_sizes)

    @cached_property
    def covers_case(self) -> bool:
        """Whether the entry for `the` binds `The` and `THE` wherever they stand, unless they have their own."""
        cased, enough = filterfalse(str.islower, self.entries), max(_CASED_PAIRS, -(-len(self.entries) // 100))
        pairs = (word for word in cased if word != (lower := lower_case(word)) and lower in self.entries)
        return len(list(islice(pairs, enough))) < enough

    def words_with(self, tags: Container[str]) -> list[str]:
        """The words that have any of these tags, sorted, so that the order of a file's lines changes nothing."""
        if all(tag in tags for tag in self.tag_sizes):
            return sorted(self.entries)
        return sorted(word for word, entry in self.entries.items() if any(tag in tags for tag in entry))

    def digest(self) -> str:
        """The SHA-256 of the entries, whatever their layout and order."""
        import hashlib

        words, kinds, shared = self.in_order
        texts = [f"\t{sorted(entry.items())!a}\n" for entry in shared]
        pieces = words * 2
        pieces[::2], pieces[1::2] = words, map(texts.__getitem__, kinds.tolist())
        return hashlib.sha256("".join(pieces).encode(errors="replace")).hexdigest()

    def entry(self, word: str) -> Entry:
        return self.own_entry(word) or (self.covers_case and self.lower_case_entry(word)) or _NO_ENTRY

    def own_entry(self, word: str) -> Entry:
        return self.entries.get(same_word(word, self.entries) or word, _NO_ENTRY)

    def lower_case_entry(self, word: str) -> Entry:
        return self.entries.get(same_in_lower_case(word, self.entries) or "", _NO_ENTRY)

    def tag_lists(self, words: Sequence[str], tag_ids: Mapping[str, int]) -> TagLists:
        """Each word's listed tags that are among `tag_ids`, with their counts."""
        return lists_of(list(map(self.entry, words)), tag_ids)


def entries_of(lists: TagLists, tags: Sequence[str]) -> list[Entry]:
    names, counts = [tags[tag] for tag in lists.tags.tolist()], lists.values.tolist()
    return [dict(zip(names[a:b], counts[a:b], strict=True)) for a, b in pairwise(lists.starts.tolist())]


def lists_of(entries: Sequence[Entry], tag_ids: Mapping[str, int]) -> TagLists:
    lists, ids = shared_lists(entries, tag_ids)
    return lists.take(ids)


def ranks_of(entries: Sequence[Entry], tag_ids: Mapping[str, int]) -> TagLists:
    """The same lists, with each tag's place in its entry, from zero."""
    ranked = {id(entry): {tag: float(rank) for rank, tag in enumerate(entry)} for entry in entries}
    return lists_of([ranked[id(entry)] for entry in entries], tag_ids)


def shared_lists(entries: Sequence[Entry], tag_ids: Mapping[str, int]) -> tuple[TagLists, Ints]:
    """The distinct entries as lists of the tags that are among `tag_ids`, and each entry's index among them."""
    distinct: dict[tuple[tuple[int, float], ...], int] = {}
    shared, kinds = shared_entries(entries)
    rows = (tuple(sorted((tag_ids[tag], n) for tag, n in entry.items() if tag in tag_ids)) for entry in shared)
    indices = np.array([distinct.setdefault(row, len(distinct)) for row in rows], np.int32)
    cells = np.array([cell for row in distinct for cell in row], np.float64).reshape(-1, 2)
    lists = TagLists(starts_of(list(map(len, distinct))), cells[:, 0].astype(np.int32), cells[:, 1].copy())
    return lists, indices[kinds]
