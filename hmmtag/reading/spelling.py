"""Learning how a word list's spelling differs from a text's. Each change must let the list explain more of the text."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress, filterfalse

import regex

from hmmtag.common.orthography import Change, Respelling, is_mark
from hmmtag.formats.lexicons.text_words import TextWords, skeletons
from hmmtag.model.lexicon import Lexicon

log = logging.getLogger("hmmtag")

_LOPSIDED = 5  # times commoner on one side than on the other
_SLIGHT_GAIN, _CLEAR_GAIN, _GREAT_GAIN = 0.003, 0.02, 0.1  # shares of the tokens
_SAMPLED_WORDS = 10_000  # of the list, for its characters
_COMMON_SYMBOL = 0.01  # of a side's words have it
_MOST_SHARED = 0.75  # of a mark's uses on one side, on letters where the other side has it too
_MOST_SYMBOLS, _TRIED_WORDS, _TRIED_PAIRS = 8, 200, 150
_FEWEST_MATCHES, _LEAST_MATCHING = 3, 0.3  # words that a replacement matches; and beside the rate of the other words
_MARKED_LETTER = regex.compile(r"(\p{L})(\p{Mn}+)")
_BOUND_MARKS = "-=⸗‐‑–"
_AFFIX_TAG = re.compile(r"(?i)(af|suf|pre|in|circum|inter)fix|aff|[ps]fx")


class _Side:
    """The words of the list or of the text, in lower case and with their marks apart."""

    def __init__(self, words: Iterable[str]) -> None:
        self.words = unicodedata.normalize("NFD", "\n".join(words).lower()).split("\n")
        self._sample = self.words[:: len(self.words) // _SAMPLED_WORDS + 1]
        self.rates = {symbol: count / len(self._sample) for symbol, count in Counter("".join(self._sample)).items()}

    @cached_property
    def known(self) -> set[str]:
        return set(self.words)

    @cached_property
    def marked_letters(self) -> dict[tuple[str, str], float]:
        found = _MARKED_LETTER.findall("\n".join(self._sample))
        counts = Counter((letter, mark) for letter, marks in found for mark in marks)
        return {pair: count / len(self._sample) for pair, count in counts.items()}

    @cached_property
    def pieces(self) -> list[str]:
        """What a symbol of the other side may stand for: one of this side's, or a common pair of them."""
        pairs = Counter(word[at : at + 2] for word in self._sample[::5] for at in range(len(word) - 1))
        return [*sorted(self.rates), *(pair for pair, _ in pairs.most_common(_TRIED_PAIRS))]

    def own_symbols(self, other: "_Side") -> list[str]:
        """Those that the other side hardly has, the commonest first."""
        symbols = [symbol for symbol, rate in self.rates.items() if rate > _LOPSIDED * other.rates.get(symbol, 0)]
        return sorted(symbols, key=lambda symbol: (-self.rates[symbol], symbol))

    def own_marks(self, other: "_Side") -> list[Change]:
        """Those that the other side lacks on many letters. They stay on the letters where it has them."""
        changes = []
        for mark in sorted(filter(is_mark, self.rates)):
            rates = {letter: rate for (letter, its), rate in self.marked_letters.items() if its == mark}
            shared = [
                letter
                for letter, rate in rates.items()
                if rate <= _LOPSIDED * other.marked_letters.get((letter, mark), 0)
            ]
            if sum(map(rates.__getitem__, shared)) < _MOST_SHARED * sum(rates.values()):
                kept_on = [letter for letter in shared if other.marked_letters[letter, mark] >= _COMMON_SYMBOL / 2]
                changes.append(Change(mark, "", "".join(sorted(kept_on))))
        return changes


class _Judge:
    """The share of the text's tokens that the list has, once both are respelt."""

    def __init__(self, listed: Sequence[str], text: TextWords) -> None:
        self.listed, self.text, self._counts = _Side(listed), _Side(text.commonest), list(text.commonest.values())

    def coverage(self, changes: Sequence[Change], listed: Sequence[str] | None = None) -> float:
        respelling = Respelling(tuple(changes))
        known = set(respelling.of_all(self.listed.words if listed is None else listed))
        return sum(compress(self._counts, map(known.__contains__, respelling.of_all(self.text.words)))) / sum(
            self._counts
        )

    def within_reach(self, changes: Sequence[Change]) -> list[str]:
        """Return the listed words that are in the text but for their marks. No other can be gained by dropping any."""
        respelling = Respelling(tuple(changes))
        wanted = set(skeletons(respelling.of_all(self.text.words)))
        words = respelling.of_all(self.listed.words) if changes else self.listed.words
        return list(compress(self.listed.words, map(wanted.__contains__, skeletons(words))))


def learn_respelling(listed: Sequence[str], text: TextWords, may_respell_text: bool) -> Respelling:
    """Replace a symbol that one side lacks by the other's, then drop such marks, and then any that are in the way."""
    if not text.commonest or not listed:
        return Respelling()
    judge = _Judge(listed, text)
    sides = [(judge.listed, judge.text), (judge.text, judge.listed)][: 1 + may_respell_text]
    changes = list[Change]()
    for side, other in sides:
        for symbol in _replaceable(side, other):
            if (change := _replacement(symbol, side, other)) and _pays(judge, changes, change):
                changes.append(change)

    marks = sorted({mark for side, _ in sides for mark in side.rates if is_mark(mark)} - {old for old, _, _ in changes})
    near = judge.within_reach(changes) if marks else []

    def add_if_gaining(dropped: list[Change], least: float) -> None:
        dropped = [change for change in dropped if all(change.old != old or kept_on for old, _, kept_on in changes)]
        if dropped and judge.coverage(_joined(changes, dropped), near) >= judge.coverage(changes, near) + least:
            changes[:] = _joined(changes, dropped)

    if (
        marks
        and judge.coverage(_joined(changes, [*map(Change, marks)]), near)
        >= judge.coverage(changes, near) + _SLIGHT_GAIN
    ):
        add_if_gaining([change for side, other in sides for change in side.own_marks(other)], _SLIGHT_GAIN)
        if may_respell_text:
            for mark in marks:
                add_if_gaining([Change(mark)], _CLEAR_GAIN)
            add_if_gaining(list(map(Change, marks)), _GREAT_GAIN)
    return Respelling(tuple(changes))


def _joined(changes: list[Change], dropped: list[Change]) -> list[Change]:
    """A mark that was to be read as a dropped one is dropped too."""
    gone = {ord(old): None for old, _, kept_on in dropped if not kept_on}
    joined = [*(change._replace(new=change.new.translate(gone)) for change in changes), *dropped]
    return list({change.old: change for change in joined}.values())


def _replaceable(side: _Side, other: _Side) -> list[str]:
    common = (symbol for symbol in side.own_symbols(other) if side.rates[symbol] >= _COMMON_SYMBOL)
    return [symbol for symbol in common if symbol.isalpha() or is_mark(symbol)][:_MOST_SYMBOLS]


def _replacement(symbol: str, side: _Side, other: _Side) -> Change | None:
    """Return the replacement under which words with the symbol are matched about as often as other words are."""
    having = [word for word in side.words if symbol in word]
    having = having[:: len(having) // (_TRIED_WORDS * (1 + len(side.words) // len(other.words))) + 1][
        : 10 * _TRIED_WORDS
    ]
    pieces = ["", *other.pieces] if is_mark(symbol) else other.pieces
    joined = "\n".join(filterfalse(other.known.__contains__, having))
    matches = {new: len(other.known.intersection(joined.replace(symbol, new).split("\n"))) for new in pieces}
    best = max(matches, key=matches.__getitem__)
    usual_rate = len(side.known & other.known) / len(side.known)
    is_enough = matches[best] >= max(_FEWEST_MATCHES, _LEAST_MATCHING * usual_rate * len(having))
    return Change(symbol, best) if best and is_enough and symbol not in best else None


def _pays(judge: _Judge, changes: list[Change], change: Change) -> bool:
    is_circular = any(change.old in new or old in change.new for old, new, _ in changes)
    return not is_circular and judge.coverage([*changes, change]) >= judge.coverage(changes) + _CLEAR_GAIN / 2


def fitted_to(
    lexicon: Lexicon,
    counts: Mapping[str, float],
    name: str,
    given: Respelling | None = None,
    may_respell_text: bool = False,
) -> tuple[Lexicon, Respelling]:
    """Return the list in the spelling that it shares with the text, and the respelling that gives it.

    A respelling that is `given` has been applied to the text already.
    """
    if given:
        lexicon = lexicon.respelt(given.of_all)
    text = TextWords(counts)
    # An answer is in the text's spelling, so its word says nothing of how the two sides differ.
    answered = set(map(str.lower, lexicon.answers))
    unanswered = TextWords({w: count for w, count in counts.items() if w.lower() not in answered}) if answered else text
    listed = [word for word in lexicon.entries if word not in lexicon.answers]
    respelling = learn_respelling(listed, unanswered, may_respell_text)
    if respelling:
        log.info(f"the {name} and the text are spelt differently, so in matching them {respelling}")
        lexicon = lexicon.respelt(respelling.of_all)
    if respelling and may_respell_text:
        merged = Counter[str]()
        for word, count in zip(respelling.of_all(list(text.commonest)), text.commonest.values(), strict=True):
            merged[word] += round(count)
        text = TextWords(merged)
    return _with_bound_forms(_without_boundaries(lexicon, text, name), text, name), respelling


def _without_boundaries(lexicon: Lexicon, text: TextWords, name: str) -> Lexicon:
    """Drop the marks by which a dictionary shows a word's parts, as in `bi-abrjan`, if the text lacks them."""
    inner = re.compile(r"(?<=[^\W\d])[-·‧.|=+](?=[^\W\d])")
    divided = [word for word in filterfalse(str.isalpha, lexicon.entries) if inner.search(word)]
    in_text = sum(bool(inner.search(word)) for word in filterfalse(str.isalpha, text.commonest))
    if len(divided) / len(lexicon.entries) <= _LOPSIDED * in_text / max(len(text.commonest), 1):
        return lexicon
    joined = {word: inner.sub("", word) for word in divided if word not in text and word not in lexicon.answers}
    gained = [word for word in set(joined.values()) if word in text and word not in lexicon.entries]
    if _share(gained, text) < _SLIGHT_GAIN:
        return lexicon
    log.info(
        f"the {name} marks the parts of words, as in {divided[0]!r}, and the text does not, so the marks are ignored"
    )
    return lexicon.respelt(lambda words: [joined.get(word, word) for word in words])


def _with_bound_forms(lexicon: Lexicon, text: TextWords, name: str) -> Lexicon:
    """Where the text writes the list's bound forms apart, as `p` for `p-`, they are words too."""
    marked = (word for word in filterfalse(str.isalpha, lexicon.entries) if word not in text)
    pairs = [
        (bare, {tag: count for tag, count in lexicon.entries[word].items() if not _AFFIX_TAG.fullmatch(tag)})
        for word in marked
        if (bare := word.strip(_BOUND_MARKS)) != word and bare in text and bare not in lexicon.answers
    ]
    if _share({bare for bare, entry in pairs if entry and bare not in lexicon.entries}, text) < _CLEAR_GAIN:
        return lexicon
    log.info(f"the text writes the {name}'s bound forms apart, so {len(pairs):,} of them are words too")
    return lexicon.with_more(pairs)


def _share(words: Iterable[str], text: TextWords) -> float:
    return sum(text.commonest.get(word, 0) for word in words) / (sum(text.commonest.values()) or 1)
