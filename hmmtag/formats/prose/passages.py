"""Running text as batches of tokenised sentences."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import regex

from hmmtag import limits
from hmmtag.common.arrays import Bools, Ints
from hmmtag.common.multiwords import Analysis
from hmmtag.common.sentences import token_too_long
from hmmtag.segmentation.token_roles import STOPS

from .chunks import ChunkSplitter
from .expansion import Parts, Placed, expanded, likely_splits
from .known_words import KnownWords
from .running import PlacedSentences, Running
from .tokenizer import Tokenizer
from .tokens import Settled, Tokens

if TYPE_CHECKING:
    from hmmtag.segmentation.clitics import CliticSplitter

_NARROWEST, _WIDEST = 40, 120  # the margins at which people wrap text
_FEWEST_BREAKS, _RECENT_BREAKS, _WRAPPED_SHARE = 10, 24, 0.4
_FULL_LINE = 0.85  # of the margin
_WORTH_SENDING = 2000  # characters, to another process
_FINISHED = regex.compile(rf"[{STOPS}:][\p{{Pe}}\p{{Quotation_Mark}}\p{{Cf}}]*$")
_STOP = regex.compile(f"[{STOPS},]")


class ProseTokenizer(Tokenizer):
    """A tokeniser with the words that it was made from."""

    def __init__(self, known: KnownWords) -> None:
        splitter = ChunkSplitter(known.weights, known.listed, known.multiwords, known.segmentation.letters)
        super().__init__(splitter, known.segmentation, known.likelihoods if known.has_ends else None)
        self.known = known


class DelegatingTokenizer(ProseTokenizer):
    """The same tokeniser, whose long texts are split by a stand-in, such as another process."""

    def __init__(self, tokenizer: ProseTokenizer, stand_in: Callable[..., tuple[Tokens, Ints]]) -> None:
        vars(self).update(vars(tokenizer))
        self._stand_in = stand_in

    def split(self, text: str, opens: Bools, settled: Settled | None = None) -> tuple[Tokens, Ints]:
        split = self._stand_in if len(text) > _WORTH_SENDING else super().split
        return split(text, opens, settled)


def ends_a_sentence(line: str) -> bool:
    return bool(_FINISHED.search(line.rstrip()[-20:]))


class Wrapping:
    """Tells a line break that only wraps the text from one that ends a passage."""

    def __init__(self, tokenizer: ProseTokenizer, lines: str | None = None) -> None:
        """`lines` is what the user says that they are."""
        self._splitter, self._before, self._lines = tokenizer.splitter, "", lines
        self._recent = deque[bool](maxlen=_RECENT_BREAKS)  # whether each, since the last blank line, seemed to wrap
        self.margin, self._punctuated = 0, False  # until a sentence has a stop, each line is one

    @property
    def unwrapped(self) -> bool:
        """Whether each line is a paragraph."""
        return self.margin > _WIDEST and self._lines != "wrapped"

    def opens(self, lines: list[str]) -> list[bool]:
        texts = [line.strip() for line in lines]
        if not self.margin and (lengths := sorted(len(text) for text in texts[:200] if text)):
            self.margin = lengths[len(lengths) * 95 // 100]
        self._punctuated = self._punctuated or any(map(_STOP.search, texts))
        befores, self._before = [self._before, *texts], texts[-1]
        if self._lines == "wrapped":
            return [not (before and text) for before, text in zip(befores, texts, strict=False)]
        if self._lines == "sentences" or self.unwrapped or not self._punctuated:
            return [True] * len(texts)
        return [not self._wraps(before, text) for before, text in zip(befores, texts, strict=False)]

    def _wraps(self, before: str, after: str) -> bool:
        """In a list of sentences, a few lines look wrapped by chance. In a wrapped paragraph, most do."""
        recent = self._recent
        if not (before and after):
            recent.clear()
            return False
        recent.append(self._continues(before, after))
        return recent[-1] and (len(recent) < _FEWEST_BREAKS or sum(recent) >= _WRAPPED_SHARE * len(recent))

    def _continues(self, before: str, after: str) -> bool:
        full = self.margin >= _NARROWEST and len(before) + len(after.split(None, 1)[0]) >= _FULL_LINE * self.margin
        if not before[-1].isalnum() and ends_a_sentence(before):
            last = before.rsplit(None, 1)[-1]
            return full and last[0].isupper() and last[-1] == "." and self._splitter.weight(last) > 0
        return full or after[0].islower() or before[-1] in ",;"


def tokenised(
    lines: list[str], opens: Bools, tokenizer: ProseTokenizer, source: str, first_line: int
) -> PlacedSentences:
    """`opens` tells, by line, whether it starts a passage."""
    return in_words(in_tokens(lines, opens, tokenizer, source, first_line), tokenizer)


def in_words(tokens: Placed, tokenizer: ProseTokenizer, given: Mapping[int, Parts] | None = None) -> Placed:
    """Replace multiword tokens by their words. Those of the tokens in `given` are settled: none, if it is one word."""
    splits: dict[int, Parts] = {}
    known, clitics = tokenizer.known, tokenizer.known.segmentation.clitics
    if clitics:
        splits = likely_splits(tokens, _analyses(tokens.words, tokenizer, clitics).get, known.likelihoods)
    elif known.multiwords:
        splits = likely_splits(tokens, tokenizer.splitter.analysis, known.likelihoods)
    if given:
        splits = dict(sorted(item for item in (splits | dict(given)).items() if item[1]))
    if not splits:
        return tokens
    words = expanded(tokens, splits)
    if clitics and not clitics.makes_ranges and not given and words.running:
        return replace(words, running=words.running._replace(ranges=[]))
    return words


def _analyses(tokens: list[str], tokenizer: ProseTokenizer, clitics: "CliticSplitter") -> dict[str, Analysis]:
    """A token that the tagged text had split is split so again, even if it is not just its words joined."""
    found = {token: Analysis(parts, 1.0) for token, parts in clitics.parts(tokens).items()}
    if tokenizer.known.multiwords:
        found |= {token: seen for token in tokens if (seen := tokenizer.splitter.analysis(token))}
    return found


def in_tokens(
    lines: list[str],
    opens: Bools,
    tokenizer: ProseTokenizer,
    source: str,
    first_line: int,
    settled: Settled | None = None,
) -> PlacedSentences:
    """Its multiword tokens are still whole."""
    text = "\n".join(lines) + "\n"
    found, offsets = tokenizer.split(text, opens, settled)
    if len(text) > limits.TOKEN_CHARACTERS and (long := found.ends - found.starts > limits.TOKEN_CHARACTERS).any():
        raise token_too_long(f"{source}:{first_line + found.lines[long][0]}", found.texts[found.ids[long][0]])
    paragraphs = np.zeros(len(offsets) - 1, bool)
    running = Running(text, found.starts, found.ends, None, [], [], paragraphs)
    untagged, places = np.full(len(found.ids), -1, np.int32), found.lines + first_line
    return PlacedSentences(found.texts, found.ids, offsets, [], untagged, source, places, running=running)
