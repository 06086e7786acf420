"""Learning from a text which words keep their period, for a word list cannot tell: it has `man.` beside `man`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from hmmtag.common.words import lower_case

_DOTTED_SHARE = 0.8  # of an abbreviation's tokens
_FEWEST_TOKENS = 3  # of one that the list lacks
_LONGEST = 5  # letters
_LONGEST_TITLE = 3  # besides a capital, of one that stands before names
_WORD = re.compile(r"\W*([^\W\d_]+)(\.(?!\.))?\W*")
_LAST_LETTERS = re.compile(rf"(?<![\w.])[^\W\d_]{{1,{_LONGEST}}}$")


def with_abbreviations(weights: Mapping[str, float], text: str) -> dict[str, float]:
    """The weights, with the dotted words that the text bears out, and without those that are also plain words."""
    kept = {word: weight for word, weight in weights.items() if word[-1] != "." or not _is_plain(word[:-1], weights)}
    return kept | dict.fromkeys(_abbreviations(weights, text), 1.0)


def new_abbreviations(weights: Mapping[str, float], text: str) -> list[str]:
    """The dotted words that the text bears out, of those that a model knows neither with a period nor without."""
    return [word for word in _abbreviations(weights, text) if word not in weights and word[:-1] not in weights]


def _abbreviations(weights: Mapping[str, float], text: str) -> Iterator[str]:
    dotted, bare = Counter[str](), Counter[str]()
    for chunk, count in Counter(text.split()).items():
        if chunk.isalpha():
            bare[chunk] += count
        elif found := _WORD.fullmatch(chunk):
            (dotted if found[2] else bare)[found[1]] += count
    continued, before_names = _periods_within_lines(text, weights)
    for word, count in dotted.items():
        if count < _DOTTED_SHARE * (count + bare[word] + bare[lower_case(word)] * (word != lower_case(word))):
            continue
        is_title = len(word) <= _LONGEST_TITLE + word[0].isupper() and 2 * before_names[word] > count
        is_unlisted = count >= _FEWEST_TOKENS and not _is_plain(lower_case(word), weights)
        is_listed = f"{word}." in weights or f"{lower_case(word)}." in weights
        if is_listed or (is_unlisted and (is_title or 2 * continued[word] > count)):
            yield f"{word}."


def _periods_within_lines(text: str, weights: Mapping[str, float]) -> tuple[Counter[str], Counter[str]]:
    """By short word, how often its period is followed by what cannot start a sentence, and how often by a name."""
    continued, before_names = Counter[str](), Counter[str]()
    for period in re.finditer(r"\.(?=,| +(\w+))", text):
        place, following = period.start(), period[1] or ","
        if word := _LAST_LETTERS.search(text, max(place - _LONGEST, 0), place):
            is_capital = following[0].isupper()
            continued[word[0]] += not is_capital
            before_names[word[0]] += not (is_capital and _is_common_word(following, weights))
    return continued, before_names


def _is_common_word(capitalised: str, weights: Mapping[str, float]) -> bool:
    return len(capitalised) > 1 and weights.get(lower_case(capitalised), 0) > weights.get(capitalised, 0)


def _is_plain(word: str, weights: Mapping[str, float]) -> bool:
    return word.isalpha() and (word in weights or lower_case(word) in weights)
