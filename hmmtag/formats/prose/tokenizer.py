"""Splitting prose into tokens and sentences, the way a vocabulary shows that its corpus did."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache

from hmmtag.common.text import canonical, lower_case

# Python's \w leaves out combining marks, which many scripts write inside words; so a letter is what is not a symbol.
_SYMBOLS = r"\s!-/:-@\[-^`{-~\xa1-\xa9\xab\xac\xae-\xb1\xb4\xb6-\xb8\xbb\xbf\xd7\xf7\u060c\u061b\u061f\u06d4\u0964\u0965\u2010-\u205e\u20a0-\u20cf\u2122\u2190-\u2bff\u3001-\u3004\u3008-\u3020\uff01-\uff0f\uff1a-\uff20\U0001f000-\U0001faff"  # noqa: E501
_LETTER = f"[^{_SYMBOLS}]"
_WHOLE = re.compile(
    rf"""
      (?:[a-zA-Z]{{2,8}}://|www\.|mailto:)(?:[^\s<>"()\[\]]|\([^\s()]{{0,100}}\))*(?:[^\s<>"()\[\].,;:!?'’”]|\([^\s()]{{0,100}}\))
    | [\w.+-]{{0,64}}@\w[\w-]*(?:\.\w[\w-]*)*
    | [:;=]-?[()DPp/](?!\w) | <3
    | \d{{3}}-\d{{3}}-\d{{4}}\b | \d{{3}}-\d{{4}}\b | \d{{4}}-\d\d-\d\d\b
    | (?:\d+(?:[.,:/]\d+)+|(?<![\w.])\.\d+)(?![\d_])
    | (?:[^\W\d_]\.){{2,}}(?!\w)
    | (?P<word>\#?{_LETTER}+(?:(?:[-'’&]|\.(?=[a-z]{{2,4}}\b|\d)){_LETTER}+)*)
    | [.!?…]+ | -+>? | [\U0001f000-\U0001faff\u2600-\u27bf][\ufe0f\U0001f3fb-\U0001f3ff]*(?:\u200d.\ufe0f?)*
    | (?P<mark>[*=_+~<>$#`'^])(?P=mark)* | \S
    """,
    re.VERBOSE,
)
_TERMINAL = re.compile(r"[.!?…。！？।؟۔]+")
_CLOSERS = frozenset(["'", '"', "''", "”", "’", "»", ")", "]", "」"])
_LISTED_WEIGHT = 0.2
_CLITIC_ODDS = 20  # a form stays whole unless its parts are this much commoner
Span = tuple[int, int]


class Tokenizer:
    def __init__(self, word_weights: Mapping[str, float], listed: Container[str] = ()) -> None:
        """`word_weights` are the known words' relative frequencies; equal weights will do. `listed` are rarer."""
        self._weights, self._listed = word_weights, listed
        hyphenated = [word for word in word_weights if "-" in word[1:-1] and word[0].isalpha()]
        self._splits_hyphens = word_weights.get("-", 0) > sum(word_weights[word] for word in hyphenated) or (
            "-" in word_weights and 100 * len(hyphenated) < len(word_weights) and len(word_weights) > 1000
        )
        prefixes = Counter(lower_case(word).partition("-")[0] for word in hyphenated)
        self._prefixes = {prefix for prefix, words in prefixes.items() if words > 1}
        self._split_chunk = lru_cache(1 << 16)(self._split_new_chunk)

    def _weight(self, text: str) -> float:
        word = canonical(text)
        forms = (word, lower_case(word), word.replace("’", "'"), lower_case(word).replace("’", "'"), word.capitalize())
        weight = max(self._weights.get(form, 0.0) for form in forms)
        return weight or (_LISTED_WEIGHT if any(form in self._listed for form in forms) else 0.0)

    def _split_new_chunk(self, chunk: str) -> list[str]:
        """The tokens of a stretch without spaces."""
        tokens: list[str] = []
        position = 0
        while match := _WHOLE.match(chunk, position):
            text, position = match[0], match.end()
            following = chunk[position : position + 1]
            if (
                text in ("'", "’")
                and (rest := _WHOLE.match(chunk, position))
                and rest["word"]
                and self._is_clitic(text + rest[0], tokens)
            ):
                tokens.append(text + rest[0])
                position = rest.end()
            elif not match["word"]:
                tokens.append(text)
            elif following == "." and not chunk.startswith("..", position) and self._is_abbreviation(text):
                tokens.append(text + ".")
                position += 1
            else:
                tokens += self._split_word(text)
        return tokens

    def _is_clitic(self, text: str, before: list[str]) -> bool:
        return self._weight(text) > 0 and (bool(before) or self._weight(text) >= self._weight(text[1:]))

    def _is_abbreviation(self, word: str) -> bool:
        dotted = self._weights.get(canonical(word) + ".", 0.0) or self._weight(word + ".") / 2
        if len(word) == 1 and word.isupper() and word != "I":
            return True
        return dotted > 0 and 4 * dotted >= self._weight(word)

    def _split_word(self, word: str) -> list[str]:
        whole = self._weight(word)
        for mark in re.finditer("['’]", word[:100]):
            # The clitic may follow (it 's, do n't) or lead (l' eau), and the other part may be a new word.
            cuts = [(mark.start(), 1), (mark.start() - 1, 1), (mark.end(), 0)]
            options = [(self._weight((word[:cut], word[cut:])[side]), cut, side) for cut, side in cuts if cut > 0]
            known = [
                option
                for option in options
                if option[0] and self._weight((word[option[1] :], word[: option[1]])[option[2]])
            ]
            weight, cut, _ = max(known or options)
            if weight > _CLITIC_ODDS * whole:
                return self._split_word(word[:cut]) + self._split_word(word[cut:]) if len(word) < 100 else [word]
        if whole:
            return [word]
        if "-" in word and self._splits_hyphens and lower_case(word).partition("-")[0] not in self._prefixes:
            return [
                token
                for part in re.split("(-)", word)
                if part
                for token in ([part] if part == "-" else self._split_word(part))
            ]
        unit = re.fullmatch(r"(\d+|#)([^\W\d_]+|(?<=#)\d+)", word)
        if (
            unit
            and self._weight(unit[2])
            and unit[2] not in ("st", "nd", "rd", "th", "s")
            and (unit[1] != "#" or unit[2].isdigit())
        ):
            return [unit[1], unit[2]]
        return [word]

    def sentences(self, paragraph: str) -> Iterator[list[Span]]:
        """The start and end of each token, by sentence."""
        spans: list[Span] = []
        for chunk in re.finditer(r"\S+", paragraph):
            position = chunk.start()
            for token in self._split_chunk(chunk[0]):
                spans.append((position, position + len(token)))
                position += len(token)
        tokens = [paragraph[start:end] for start, end in spans]
        first, ended = 0, False
        for index, token in enumerate(tokens):
            glued = index > 0 and spans[index - 1][1] == spans[index][0]
            if ended and not (glued and token in _CLOSERS) and not re.fullmatch(r"[:;=]-?[()DPp]", token):
                if self._starts_sentence(tokens[index - 1], token, glued):
                    yield spans[first:index]
                    first = index
                ended = False
            ended = ended or bool(_TERMINAL.fullmatch(token))
        if spans:
            start, end = spans[-1]
            if end - start > 1 and tokens[-1][-1] == "." and tokens[-1][-2].isalpha() and tokens[-1].count(".") == 1:
                spans[-1:] = [(start, end - 1), (end - 1, end)]  # the full stop serves the sentence first
            yield spans[first:]

    @staticmethod
    def _starts_sentence(previous: str, token: str, glued: bool) -> bool:
        if token[0] in ",;:" or _TERMINAL.fullmatch(token):
            return False
        if token[0].islower():
            return not glued and previous not in _CLOSERS and not previous.startswith(("..", "…"))
        return not (glued and previous.isascii() and not token[0].isupper())
