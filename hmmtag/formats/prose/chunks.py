"""Splitting a stretch without spaces into tokens, the way a vocabulary shows that its corpus did."""

import re
from collections import Counter
from collections.abc import Container, Mapping
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from string import ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

import regex

from hmmtag.common.multiwords import Analysis, Multiwords
from hmmtag.common.text import canonical
from hmmtag.common.words import (
    MARKED_STAND_INS,
    has_one_spelling,
    is_invisible,
    lower_case,
    plain_form,
    same_in_lower_case,
    same_word,
)
from hmmtag.segmentation.model import LetterMarks
from hmmtag.segmentation.token_roles import STOPS

# With the joiners, and with the koronis and psili that mark elision in Greek.
_LETTER = r"[\p{L}\p{M}\p{N}\p{Word_Break=ALetter}\p{Co}_\u200c\u200d\u1fbd\u1fbf]"
# A chunk is first cut into pieces, by the first of these that matches. Tokens are runs of pieces, or parts of a word.
_HEBREW = r"\p{Word_Break=Hebrew_Letter}"
_PIECE = regex.compile(
    rf"""
    # a web address, which does not end in punctuation
      (?:[a-zA-Z]{{2,8}}://|www\.|mailto:)
      (?:[^\s<>"()\[\]]|\([^\s()]{{0,100}}\))*
      (?:[^\s<>"()\[\].,;:!?'’”]|\([^\s()]{{0,100}}\))
    # an email address or a handle
    | [\w.+-]{{0,64}}@\w[\w-]*(?:\.\w[\w-]*)*
    # an emoticon, or a keycap emoji
    | [:;=]-?[()DPp/](?!\w) | <3 | (?=[\d\#*]\ufe0f?\u20e3)\X
    # a telephone number or a date
    | \d{{3}}-\d{{3}}-\d{{4}}\b | \d{{3}}-\d{{4}}\b | \d{{4}}-\d\d-\d\d\b
    # a number with marks in it
    | (?:\d+(?:[.,:/\u066b\u066c．]\d+|，[０-９]{{3}}(?!\d))+|(?<![\w.])\.\d+)(?![\d_])
    # an abbreviation such as U.S., Ph.D. or B.Sc.
    | (?:\p{{L}}\.){{2,}}(?!\w) | \p{{Lu}}\p{{Ll}}\.\p{{Lu}}\.(?!\w) | \p{{Lu}}\.\p{{Lu}}\p{{Ll}}\.(?!\w)
    # a Hebrew word with quotes for its gershayim or geresh, which UAX 29 keeps whole
    | (?:{_HEBREW}{{3,}}"{_HEBREW}+|{_HEBREW}+"{_HEBREW}|{_HEBREW}*[גזצץ]'{_HEBREW}*)(?!\w)
    # a word or a hashtag, which may have hyphens, apostrophes or the dot of a file name in it
    | (?P<word>\#?{_LETTER}+(?:(?:[-‐‑'’&]|(?!:)\p{{Word_Break=MidLetter}}|\.(?=[a-z]{{2,4}}\b|\d)){_LETTER}+)*)
    # a run of stops, a dash or an arrow, or a repeated mark
    | (?:[{STOPS}]\ufe0f?)+ | -+>? | (?P<mark>[*=_+~<>$\#`'^]|(?![\0-\x7f])\p{{Po}})(?P=mark)+
    # any other character, with its combining marks
    | \X
    """,
    regex.VERBOSE,
)
# Unless a text has one of these, _PIECE treats all its digits alike, and so its letters of either case.
_TELLING = re.compile(r"[:;=]-?[DPp]|<3|www\.|mailto:")
_SHAPES = str.maketrans(digits + ascii_uppercase + ascii_lowercase, "0" * 10 + "A" * 26 + "a" * 26)

_APOSTROPHE = re.compile("['’\u1fbd\u1fbf]")
_HYPHEN = re.compile("([-‐‑])")
_INNER_HYPHEN = re.compile("(?<=.)[-‐‑]")
_WITH_UNIT = re.compile(r"(\d+|#)([^\W\d_]+|(?<=#)\d+)")
_NUMBER_ENDINGS = ("st", "nd", "rd", "th", "s")  # which are no units
_LETTERS = regex.compile(r"[\p{L}\p{M}\p{N}]+")
_CASELESS_LETTER = "\u0294"
_ORDINAL = re.compile(r"\d\d?|[IVXL]+")
_DAYS = range(1, 32)

_LISTED_WEIGHT = 0.2  # of a word that is only listed
_VARIANT_SHARE = 0.5  # of its weight, for a word with a period that is known only in another spelling, or only listed
_LEAST_TOTAL = 50_000  # so that no word of a short list seems common
_CLITIC_ODDS = 20  # a form stays whole unless its parts are this much commoner
_DOTTED_ODDS = 4  # and so for a word's final period or other stop
_MOST_PIECES = 7  # in a known word with marks in it
_LONGEST_SPLIT = 100  # characters
_FEWEST_ORDINALS = 3  # days with a period, to show that the corpus writes ordinals so
_LARGE_VOCABULARY = 1000  # words
_WORDS_A_HYPHENATED = 100  # a large vocabulary with more than this for each hyphenated word had its hyphens split
_REMEMBERED = 1 << 17  # words
_REMEMBERED_SHAPES = 1 << 13

Span = tuple[int, int]


class _Shape(NamedTuple):
    """How _PIECE cuts a text. Matching is slow, so texts that differ only in their letters and digits share this."""

    pieces: tuple[slice, ...]
    is_word: tuple[bool, ...]  # by piece
    runs: tuple[tuple[int, ...], ...]  # by piece: how many from there on might make a known word, the most first


@lru_cache(_REMEMBERED_SHAPES)
def _skeleton(text: str) -> str:
    """Return a text with `a` for each run of letters and digits. All the spellings of a word give the same."""
    return _LETTERS.sub("a", plain_form(canonical(text)), concurrent=False)


def _marks_pattern(letters: LetterMarks) -> "regex.Pattern[str]":
    """Return a pattern for the marks that are letters of an orthography, each in its place in a word."""
    letter = r"[\p{L}\p{M}]"
    patterns = []
    if letters.initial:
        patterns.append(f"(?<!{letter})[{regex.escape(letters.initial)}](?={letter})")
    if letters.medial:
        patterns.append(f"(?<={letter})[{regex.escape(letters.medial)}](?={letter})")
    if letters.final:
        patterns.append(f"(?<={letter})[{regex.escape(letters.final)}](?!{letter})")
    return regex.compile("|".join(patterns))


def _splits_hyphens(weights: Mapping[str, float], hyphenated: list[str]) -> bool:
    """Whether a vocabulary, with these hyphenated words, is of a corpus that made hyphens tokens of their own."""
    if "-" not in weights:
        return False
    if weights["-"] > sum(weights[word] for word in hyphenated):
        return True
    return len(weights) > _LARGE_VOCABULARY and len(weights) > _WORDS_A_HYPHENATED * len(hyphenated)


def _is_only_listed_both_ways(dotted: float, bare: float) -> bool:
    """Whether a word's weights with and without a period show only that a list has both, which is no evidence."""
    return dotted + bare == (_VARIANT_SHARE + 1) * _LISTED_WEIGHT


class ChunkSplitter:
    """Splits a chunk, which is a stretch of text between spaces, into tokens."""

    def __init__(
        self,
        weights: Mapping[str, float],
        listed: Container[str] = (),
        multiwords: Multiwords | None = None,
        letters: LetterMarks | None = None,
    ) -> None:
        """`weights` are the known words' relative frequencies; equal weights will do. `listed` words are rarer."""
        self._weights = weights
        self._listed = listed
        self._multiwords = multiwords
        self._letter_marks = _marks_pattern(letters) if letters and any(letters) else None
        self.weight = lru_cache(_REMEMBERED)(self._weight)
        self.analysis = lru_cache(_REMEMBERED)(self._analysis)
        self._shape = lru_cache(_REMEMBERED_SHAPES)(self._shape_of)

        hyphenated = [word for word in weights if "-" in word and "-" in word[1:-1] and word[0].isalpha()]
        self._splits_hyphens = _splits_hyphens(weights, hyphenated)
        prefixes = Counter(lower_case(word).partition("-")[0] for word in hyphenated)
        self._prefixes = {prefix for prefix, words in prefixes.items() if words > 1}  # which keep their hyphens
        self._dots_ordinals = sum(f"{day}." in weights for day in _DAYS) >= _FEWEST_ORDINALS

    def _weight(self, text: str) -> float:
        """Return the weight of the commonest known spelling of a text, or zero if it is neither known nor listed."""
        weights = self._weights
        if has_one_spelling(text) and text.isascii() and text == text.lower():  # the usual case, made quick
            weight = max(weights.get(text, 0.0), weights.get(text.capitalize(), 0.0))
            if weight:
                return weight
            return _LISTED_WEIGHT if text in self._listed else 0.0
        word = canonical(text)
        forms = (same_word(word, weights), same_in_lower_case(word, weights), word.capitalize())
        weight = max([weights.get(form or "", 0.0) for form in forms])
        if weight:
            return weight
        listed = self._listed and (same_word(word, self._listed) or same_in_lower_case(word, self._listed))
        return _LISTED_WEIGHT if listed else 0.0

    @cached_property
    def _total(self) -> float:
        return max(sum(self._weights.values()), _LEAST_TOTAL)

    def share(self, word: str) -> float:
        return self._weights.get(word, 0.0) / self._total

    def is_usually_lower_case(self, word: str) -> bool:
        return self._weights.get(lower_case(word), 0.0) >= max(self._weights.get(word, 0.0), _LISTED_WEIGHT)

    def spans(self, chunk: str) -> list[Span]:
        """Return where each of a chunk's tokens starts and ends."""
        if chunk.isalpha():
            return [(0, len(chunk))]
        if self._letter_marks:
            masked = self._letter_marks.sub(_CASELESS_LETTER, chunk)
            if masked != chunk:
                return self.spans(masked)
        word = chunk[:-1]
        if word.isalpha() and self._loses_its_mark(word, chunk[-1]):  # the next commonest case, made quick
            return [(0, len(word)), (len(word), len(chunk))]
        if chunk.isprintable():
            cuts = accumulate(map(len, self._tokens(chunk)), initial=0)
            return list(pairwise(cuts))
        found: list[Span] = []
        for part in re.finditer(r"\S+", chunk):  # no-break and other spaces part tokens too
            found += [(part.start() + start, part.start() + end) for start, end in self._visible_spans(part[0])]
        return found

    def _loses_its_mark(self, word: str, mark: str) -> bool:
        """Whether the mark after a plain word is surely a token of its own."""
        if mark in ",;":
            return True
        if mark == ".":
            return not self._keeps_its_period(word)
        return mark in ':!?)"' and not self._weight(word + mark)

    def _visible_spans(self, text: str) -> list[Span]:
        """Split a text by its visible characters. An invisible one goes with the token before it, or else the first."""
        is_ascii = text.isascii()
        places = [at for at, character in enumerate(text) if is_ascii or not is_invisible(character)]
        tokens = self._tokens("".join([text[at] for at in places]))
        if not tokens:
            return []
        inner_cuts = [places[end] for end in accumulate(map(len, tokens[:-1]))]
        return list(pairwise([0, *inner_cuts, len(text)]))

    def _analysis(self, token: str) -> Analysis | None:
        """Return the words of a multiword token, or None if it is not one."""
        found = self._multiwords and self._multiwords.analyse(canonical(token), self.weight)
        if not found:
            return None
        if self._splits_hyphens and any("-" in part[1:-1] and not self.weight(part) for part in found.parts):
            return None  # its host must be split at the hyphen first
        return found

    @cached_property
    def _skeletons(self) -> set[str]:
        """The skeletons of the known words. A run of pieces with any other need not be looked up."""
        marked = [word for word in (*self._weights, *MARKED_STAND_INS) if not word.isalnum()]
        return {"a", *map(_skeleton, marked)}

    def _shape_of(self, text: str) -> _Shape:
        matches = list(_PIECE.finditer(text, concurrent=False))
        pieces = tuple(slice(*match.span()) for match in matches)
        is_word = tuple(bool(match["word"]) for match in matches)
        runs = []
        for at, piece in enumerate(pieces):
            sizes = []
            for size in range(min(_MOST_PIECES, len(pieces) - at), 1, -1):
                run = text[piece.start : pieces[at + size - 1].stop]
                if self._listed or _skeleton(run) in self._skeletons:
                    sizes.append(size)
            runs.append(tuple(sizes))
        return _Shape(pieces, is_word, tuple(runs))

    def _tokens(self, text: str) -> list[str]:
        """Cut a text into pieces, join those that make one token, and split the words that make several."""
        shape = text if _TELLING.search(text) else text.translate(_SHAPES)
        slices, is_word, runs = self._shape(shape)
        if len(slices) == 1:
            return self._split_word(text) if is_word[0] else [text]
        pieces = list(map(text.__getitem__, slices))
        count = len(pieces)
        tokens: list[str] = []
        at = 0
        while at < count:
            piece = pieces[at]
            size = self._known_run(pieces, at, runs[at]) if runs[at] else 1
            if size == 1 and at + 1 < count:
                if piece in ("'", "’"):
                    if is_word[at + 1] and self._is_clitic(piece, pieces[at + 1], follows_token=at > 0):
                        size = 2
                elif pieces[at + 1] == "." and piece[-1].isalnum() and self._keeps_its_period(piece):
                    size = 2
            if size > 1:
                tokens.append("".join(pieces[at : at + size]))
            elif is_word[at] and not piece.isalpha():
                tokens += self._split_word(piece)
            else:
                tokens.append(piece)
            at += size
        return tokens

    def _known_run(self, pieces: list[str], at: int, sizes: tuple[int, ...]) -> int:
        """Return how many pieces from here make a known word with marks in it, such as km/h or C++; or else 1."""
        for size in sizes:
            run = "".join(pieces[at : at + size])
            last = pieces[at + size - 1]
            if (last == "." and size == 2) or run[0] in "'’":  # `_keeps_its_period` and `_is_clitic` judge these
                continue
            whole = self._weight(run)
            if not whole or not any(map(str.isalnum, run)):
                continue
            has_outer_punctuation = last[-1] in '.,;:!?)"' or run[0] in '("'
            if not has_outer_punctuation:
                return size
            without_last = run[: -len(last)]
            without_first = run[len(pieces[at]) :]
            rivals = [part for part in (without_last, without_first) if any(map(str.isalnum, part))]
            if _DOTTED_ODDS * whole >= max(map(self.weight, rivals), default=0):
                return size
        return 1

    def _is_clitic(self, apostrophe: str, word: str, follows_token: bool) -> bool:
        """Whether an apostrophe and the word after it are a clitic such as 's, or a word such as 'em."""
        weight = self.weight(apostrophe + word)
        return weight > 0 and (follows_token or weight >= self.weight(word))

    def _keeps_its_period(self, word: str) -> bool:
        """Whether a word and the period after it are an initial, an ordinal or a known abbreviation."""
        if len(word) == 1 and word.isupper() and word != "I":
            return True
        if self._dots_ordinals and _ORDINAL.fullmatch(word):
            return True
        dotted = self._weights.get(canonical(word) + ".", 0.0) or _VARIANT_SHARE * self._weight(word + ".")
        if not dotted:
            return False
        bare = self.weight(word)
        return _DOTTED_ODDS * dotted >= bare and not _is_only_listed_both_ways(dotted, bare)

    def _split_word(self, word: str) -> list[str]:
        """Split a word's clitics from it, and then any part that is unknown."""
        if word.isalpha() or len(word) >= _LONGEST_SPLIT or self.analysis(word):
            return [word]
        whole = self.weight(word)
        for apostrophe in _APOSTROPHE.finditer(word):
            clitic_weight, cut = self._best_clitic(word, apostrophe.start())
            if clitic_weight > _CLITIC_ODDS * whole:
                return self._split_word(word[:cut]) + self._split_word(word[cut:])
        return [word] if whole else self._split_unknown(word)

    def _best_clitic(self, word: str, apostrophe: int) -> tuple[float, int]:
        """Return the weight of the commonest clitic that has this apostrophe, and where it is cut from its host.

        It may follow the host (it 's, do n't) or lead (l' eau). The host may be new, but a known one is preferred.
        """
        options = []
        with_known_host = []
        for cut in (apostrophe - 1, apostrophe, apostrophe + 1):
            if not 0 < cut < len(word):
                continue
            if cut > apostrophe:
                clitic, host = word[:cut], word[cut:]
            else:
                host, clitic = word[:cut], word[cut:]
            weight = self.weight(clitic)
            options.append((weight, cut))
            if weight and self.weight(host):
                with_known_host.append((weight, cut))
        return max(with_known_host or options, default=(0, 0))

    def _split_unknown(self, word: str) -> list[str]:
        """Split an unknown word at its hyphens, or a number from its unit, if the corpus did so."""
        hyphens = [mark.start() for mark in _INNER_HYPHEN.finditer(word)]
        for cut in hyphens:
            if word[cut + 1 : cut + 2].islower() and self.weight(word[cut:]) > _LISTED_WEIGHT:  # as in dit-il
                return [*self._split_word(word[:cut]), word[cut:]]
        if hyphens and self._splits_hyphens and lower_case(word[: hyphens[0]]) not in self._prefixes:
            tokens = []
            for part in _HYPHEN.split(word):
                if len(part) > 1:
                    tokens += self._split_word(part)
                elif part:
                    tokens.append(part)
            return tokens
        if found := _WITH_UNIT.fullmatch(word):  # as in 5kg or #1
            number, unit = found.groups()
            is_hashtag = number == "#" and not unit.isdigit()
            if self.weight(unit) and unit not in _NUMBER_ENDINGS and not is_hashtag:
                return [number, unit]
        return [word]
