"""Learning from a text which words keep their period, for a word list cannot tell: it has `man.` beside `man`."""

import re
from collections import Counter
from collections.abc import Mapping

from hmmtag.common.words import lower_case

_DOTTED_SHARE = 0.8  # of an abbreviation's tokens
_FEWEST_TOKENS = 3  # of one that the list lacks
_LONGEST = 5  # letters


def with_abbreviations(weights: Mapping[str, float], text: str) -> dict[str, float]:
    """The weights, with the dotted words that the text bears out, and without those that are also plain words."""
    chunks = Counter(text.split())
    dotted, bare = Counter[str](), Counter[str]()
    for chunk, count in chunks.items():
        if found := re.fullmatch(r"\W*([^\W\d_]+)(\.(?!\.))?\W*", chunk):
            (dotted if found[2] else bare)[found[1]] += count
    # A period that ends a sentence is not followed by lower case, and one that ends a line may well end a sentence.
    continued = Counter(re.findall(r"(?<![\w.])([^\W\d_]{1,5})\.(?=,| +(?:\d|(?![A-Z])[^\W\d_]))", text))
    inside = Counter(re.findall(r"(?<![\w.])([^\W\d_]{1,5})\. +\w", text))
    result = {word: weight for word, weight in weights.items() if word[-1] != "." or not _is_plain(word[:-1], weights)}
    for word, count in dotted.items():
        if count < _DOTTED_SHARE * (count + bare[word] + bare[lower_case(word)] * (word != lower_case(word))):
            continue
        title = word[0].isupper() and len(word) <= 4 and inside[word] >= _DOTTED_SHARE * count
        unlisted = count >= _FEWEST_TOKENS and len(word) <= _LONGEST and not _is_plain(lower_case(word), weights)
        if (
            f"{word}." in weights
            or f"{lower_case(word)}." in weights
            or (unlisted and (title or 2 * continued[word] > count))
        ):
            result[f"{word}."] = 1.0
    return result


def _is_plain(word: str, weights: Mapping[str, float]) -> bool:
    return word.isalpha() and (word in weights or lower_case(word) in weights)
