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

_LETTER = r"[\p{L}\p{M}\p{N}\p{Word_Break=ALetter}\p{Co}_\u200c\u200d]"
_PIECE = regex.compile(
    rf"""
      (?:[a-zA-Z]{{2,8}}://|www\.|mailto:)(?:[^\s<>"()\[\]]|\([^\s()]{{0,100}}\))*(?:[^\s<>"()\[\].,;:!?'’”]|\([^\s()]{{0,100}}\))
    | [\w.+-]{{0,64}}@\w[\w-]*(?:\.\w[\w-]*)*
    | [:;=]-?[()DPp/](?!\w) | <3 | (?=[\d\#*]\ufe0f?\u20e3)\X
    | \d{{3}}-\d{{3}}-\d{{4}}\b | \d{{3}}-\d{{4}}\b | \d{{4}}-\d\d-\d\d\b
    | (?:\d+(?:[.,:/\u066b\u066c]\d+)+|(?<![\w.])\.\d+)(?![\d_])
    | (?:\p{{L}}\.){{2,}}(?!\w) | \p{{Lu}}\p{{Ll}}\.\p{{Lu}}\.(?!\w) | \p{{Lu}}\.\p{{Lu}}\p{{Ll}}\.(?!\w)
    | (?P<word>\#?{_LETTER}+(?:(?:[-‐‑'’&]|(?!:)\p{{Word_Break=MidLetter}}|\.(?=[a-z]{{2,4}}\b|\d)){_LETTER}+)*)
    | (?:[\p{{Sentence_Terminal}}…]\ufe0f?)+ | -+>? | (?P<mark>[*=_+~<>$\#`'^]|(?![\0-\x7f])\p{{Po}})(?P=mark)+ | \X
    """,
    regex.VERBOSE,
)
# Unless a text has one of these, _PIECE treats all its digits alike, and so its letters of either case.
_TELLING = re.compile(r"[:;=]-?[DPp]|<3|www\.|mailto:")
_SHAPES = str.maketrans(digits + ascii_uppercase + ascii_lowercase, "0" * 10 + "A" * 26 + "a" * 26)
_APOSTROPHE, _INNER_HYPHEN = re.compile("['’]"), re.compile("(?<=.)[-‐‑]")
_WITH_UNIT = re.compile(r"(\d+|#)([^\W\d_]+|(?<=#)\d+)")
_LETTERS = regex.compile(r"[\p{L}\p{M}\p{N}]+")
_ORDINAL = re.compile(r"\d\d?|[IVXL]+")
_LISTED_WEIGHT = 0.2
_LEAST_TOTAL = 50_000  # so that no word of a short list seems common
_CLITIC_ODDS = 20  # a form stays whole unless its parts are this much commoner
_DOTTED_ODDS = 4  # and so for a word's final period or other stop
_MOST_PIECES = 7  # in a known word with marks in it
_LONGEST_SPLIT = 100  # characters
_FEWEST_ORDINALS = 3
_REMEMBERED = 1 << 17  # words
_REMEMBERED_SHAPES = 1 << 13
Span = tuple[int, int]


class _Shape(NamedTuple):
    """Of a text's matches of _PIECE. Matching is slow, so texts of one shape share it."""

    pieces: tuple[slice, ...]
    words: tuple[bool, ...]
    runs: tuple[tuple[int, ...], ...]  # by piece: how many from there on might make a known word, the most first


@lru_cache(_REMEMBERED_SHAPES)
def _skeleton(text: str) -> str:
    """Its marks, and where letters stand among them. All the spellings of a word have the same."""
    return _LETTERS.sub("a", plain_form(canonical(text)), concurrent=False)


def _marks_pattern(letters: LetterMarks) -> "regex.Pattern[str]":
    letter = r"[\p{L}\p{M}]"
    contexts = f"(?<!{letter})[%s](?={letter})", f"(?<={letter})[%s](?={letter})", f"(?<={letter})[%s](?!{letter})"
    return regex.compile(
        "|".join(at % regex.escape(marks) for at, marks in zip(contexts, letters, strict=True) if marks)
    )


class ChunkSplitter:
    def __init__(
        self,
        weights: Mapping[str, float],
        listed: Container[str] = (),
        multiwords: Multiwords | None = None,
        letters: LetterMarks | None = None,
    ) -> None:
        """`weights` are the known words' relative frequencies; equal weights will do. `listed` words are rarer."""
        self._weights, self._listed, self._multiwords = weights, listed, multiwords
        self._letter_marks = _marks_pattern(letters) if letters and any(letters) else None
        self.weight, self.analysis = lru_cache(_REMEMBERED)(self._weight), lru_cache(_REMEMBERED)(self._analysis)
        self._shape = lru_cache(_REMEMBERED_SHAPES)(self._shape_of)
        hyphenated = [word for word in weights if "-" in word and "-" in word[1:-1] and word[0].isalpha()]
        self._splits_hyphens = weights.get("-", 0) > sum(weights[word] for word in hyphenated) or (
            "-" in weights and 100 * len(hyphenated) < len(weights) and len(weights) > 1000
        )
        prefixes = Counter(lower_case(word).partition("-")[0] for word in hyphenated)
        self._prefixes = {prefix for prefix, words in prefixes.items() if words > 1}
        self._dots_ordinals = sum(f"{number}." in weights for number in range(1, 32)) >= _FEWEST_ORDINALS

    def _weight(self, text: str) -> float:
        weights = self._weights
        if has_one_spelling(text) and text.isascii() and text == text.lower():
            weight = max(weights.get(text, 0.0), weights.get(text.capitalize(), 0.0))
            return weight or _LISTED_WEIGHT * (text in self._listed)
        word = canonical(text)
        forms = (same_word(word, weights), same_in_lower_case(word, weights), word.capitalize())
        if weight := max([weights.get(form or "", 0.0) for form in forms]):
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
        """An invisible character goes with the token before it, or else with the first."""
        if chunk.isalpha():
            return [(0, len(chunk))]
        if self._letter_marks and (masked := self._letter_marks.sub("\u0294", chunk)) != chunk:  # any caseless letter
            return self.spans(masked)
        word, mark = chunk[:-1], chunk[-1]
        if word.isalpha() and (
            mark in ",;"
            or (not self._keeps_its_period(word) if mark == "." else mark in ':!?)"' and not self._weight(chunk))
        ):
            return [(0, len(word)), (len(word), len(chunk))]
        if chunk.isprintable():
            return list(pairwise(accumulate(map(len, self._tokens(chunk)), initial=0)))
        found: list[Span] = []
        for part in re.finditer(r"\S+", chunk):  # no-break and other spaces part tokens too
            text = part[0]
            places = range(len(text)) if text.isascii() else [at for at, c in enumerate(text) if not is_invisible(c)]
            tokens = self._tokens(text if len(places) == len(text) else "".join(text[at] for at in places))
            cuts = [0, *(places[end] for end in accumulate(map(len, tokens[:-1]))), len(text)] if tokens else []
            found += [(part.start() + start, part.start() + end) for start, end in pairwise(cuts)]
        return found

    def _analysis(self, token: str) -> Analysis | None:
        """The words of a multiword token. A hyphenated host is split first, if such words are."""
        found = self._multiwords and self._multiwords.analyse(canonical(token), self.weight)
        if found and self._splits_hyphens and any("-" in part[1:-1] and not self.weight(part) for part in found.parts):
            return None
        return found or None

    @cached_property
    def _skeletons(self) -> set[str]:
        return {_skeleton(word) for word in (*self._weights, *MARKED_STAND_INS) if not word.isalnum()} | {"a"}

    def _shape_of(self, text: str) -> _Shape:
        spans = [(*match.span(), bool(match["word"])) for match in _PIECE.finditer(text, concurrent=False)]
        runs = tuple(
            tuple(
                size
                for size in range(min(_MOST_PIECES, len(spans) - at), 1, -1)
                if self._listed or _skeleton(text[start : spans[at + size - 1][1]]) in self._skeletons
            )
            for at, (start, _, _) in enumerate(spans)
        )
        return _Shape(tuple(slice(start, end) for start, end, _ in spans), tuple(word for *_, word in spans), runs)

    def _tokens(self, text: str) -> list[str]:
        slices, words, runs = self._shape(text if _TELLING.search(text) else text.translate(_SHAPES))
        if len(slices) == 1:
            return self._split_word(text) if words[0] else [text]
        pieces, at = [*map(text.__getitem__, slices), ""], 0
        tokens: list[str] = []
        while piece := pieces[at]:
            size = self._known_run(pieces, at, runs[at]) if runs[at] else 1
            if size == 1 and piece in ("'", "’"):
                size += words[at + 1 : at + 2] == (True,) and self._is_clitic(piece, pieces[at + 1], bool(tokens))
            elif size == 1 and pieces[at + 1] == ".":
                size += piece[-1].isalnum() and self._keeps_its_period(piece)
            if size > 1:
                tokens.append("".join(pieces[at : at + size]))
            else:
                tokens += self._split_word(piece) if words[at] and not piece.isalpha() else [piece]
            at += size
        return tokens

    def _known_run(self, pieces: list[str], at: int, sizes: tuple[int, ...]) -> int:
        """How many pieces from here make a known word with marks in it, such as km/h or C++."""
        for size in sizes:
            run, last = "".join(pieces[at : at + size]), pieces[at + size - 1]
            if (last == "." and size == 2) or run[0] in "'’" or not (whole := self._weight(run)):
                continue
            if not any(map(str.isalnum, run)):
                continue
            parts = [part for part in (run[: -len(last)], run[len(pieces[at]) :]) if any(map(str.isalnum, part))]
            edged = last[-1] in '.,;:!?)"' or run[0] in '("'
            if not edged or _DOTTED_ODDS * whole >= max(map(self.weight, parts), default=0):
                return size
        return 1

    def _is_clitic(self, apostrophe: str, word: str, follows_token: bool) -> bool:
        """Or a word such as 'em."""
        weight = self.weight(apostrophe + word)
        return weight > 0 and (follows_token or weight >= self.weight(word))

    def _keeps_its_period(self, word: str) -> bool:
        if (len(word) == 1 and word.isupper() and word != "I") or (self._dots_ordinals and _ORDINAL.fullmatch(word)):
            return True
        dotted = self._weights.get(canonical(word) + ".", 0.0) or self._weight(word + ".") / 2
        return (
            dotted > 0
            and _DOTTED_ODDS * dotted >= self.weight(word)
            and dotted + self.weight(word) != 1.5 * _LISTED_WEIGHT
        )

    def _split_word(self, word: str) -> list[str]:
        if word.isalpha() or len(word) >= _LONGEST_SPLIT or self.analysis(word):
            return [word]
        whole = self.weight(word)
        for mark in _APOSTROPHE.finditer(word):
            # The clitic may follow (it 's, do n't) or lead (l' eau), and the other part may be a new word.
            cuts = [
                (cut, side)
                for cut, side in ((mark.start(), 1), (mark.start() - 1, 1), (mark.end(), 0))
                if 0 < cut < len(word)
            ]
            options = [(self.weight((word[:cut], word[cut:])[side]), cut, side) for cut, side in cuts]
            known = [
                (weight, cut, side)
                for weight, cut, side in options
                if weight and self.weight((word[cut:], word[:cut])[side])
            ]
            weight, cut, _ = max(known or options, default=(0, 0, 0))
            if weight > _CLITIC_ODDS * whole:
                return self._split_word(word[:cut]) + self._split_word(word[cut:])
        return [word] if whole else self._split_unknown(word)

    def _split_unknown(self, word: str) -> list[str]:
        hyphens = [mark.start() for mark in _INNER_HYPHEN.finditer(word)]
        for cut in hyphens:
            if word[cut + 1 : cut + 2].islower() and self.weight(word[cut:]) > _LISTED_WEIGHT:  # as in dit-il
                return [*self._split_word(word[:cut]), word[cut:]]
        if hyphens and self._splits_hyphens and lower_case(word[: hyphens[0]]) not in self._prefixes:
            parts = filter(None, re.split("([-‐‑])", word))
            return [token for part in parts for token in (self._split_word(part) if len(part) > 1 else [part])]
        unit = _WITH_UNIT.fullmatch(word)
        if (
            unit
            and self.weight(unit[2])
            and unit[2] not in ("st", "nd", "rd", "th", "s")
            and (unit[1] != "#" or unit[2].isdigit())
        ):
            return [unit[1], unit[2]]
        return [word]
