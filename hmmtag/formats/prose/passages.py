"""Running text as batches of tokenised sentences."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, chain

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import number, starts_of
from hmmtag.common.sentences import token_too_long
from hmmtag.formats.corpora.blocks import Batch
from hmmtag.formats.corpora.layout import KnownWords, Layout
from hmmtag.formats.source.text import TextSource, sentence_too_long

from .abbreviations import with_abbreviations
from .tokenizer import Tokenizer

_NARROWEST, _WIDEST = 40, 120  # the margins at which people wrap text
_FINISHED = re.compile(r"[.!?…:。！？।؟۔]['\"”’»)\]]*$")
_STOP = re.compile("[.,!?…。！？।؟۔]")
Passage = tuple[int, list[str]]  # a first line number, and lines that continue one another


def prose_batches(blocks: Iterator[bytes], source: TextSource, known: KnownWords, line: int) -> Iterator[Batch]:
    start = next(blocks)
    word_weights = known.weights if known.counted else with_abbreviations(known.weights, start.decode())
    tokenizer = Tokenizer(word_weights, known.listed)
    passages: list[Passage] = []
    size = margin = 0
    punctuated = False  # until a sentence has a stop, each line is one

    def continues(before: str, after: str) -> bool:
        """Whether a line break only wraps the text."""
        if not before or not after or margin > _WIDEST or not punctuated:
            return False
        full = margin >= _NARROWEST and len(before) + len(after.split(None, 1)[0]) >= 0.85 * margin
        if _FINISHED.search(before[-20:]):
            last = before.rsplit(None, 1)[-1]
            return full and last[0].isupper() and last in word_weights
        return full or after[0].islower() or before[-1] in ",;"

    for block in chain([start], blocks):
        punctuated = punctuated or bool(_STOP.search(block.decode()))
        texts = [text.strip() for text in block.decode().split("\n")[:-1]]
        if not margin and (lengths := sorted(len(text) for text in texts[:200] if text)):
            margin = lengths[len(lengths) * 95 // 100]
        for text in texts:
            if passages and continues(passages[-1][1][-1], text):
                passages[-1][1].append(text)
                size += len(text)
            else:
                passages.append((line, [text]))
                size = len(text)
            line += 1
        if size > limits.SENTENCE_BYTES:
            raise sentence_too_long(f"{source.name}:{passages[-1][0]}")
        # The last passage may go on in the next block, unless the writer is waiting for its answer.
        held = passages[-1:] if source.stream.ready() else []
        yield _batch(passages[: len(passages) - len(held)], tokenizer, source.name)
        passages = held
    yield _batch(passages, tokenizer, source.name)


def _batch(passages: list[Passage], tokenizer: Tokenizer, name: str) -> Batch:
    words: list[str] = []
    lines: list[int] = []
    glued: list[bool] = []
    texts: list[str] = []
    lengths: list[int] = []
    for first_line, parts in passages:
        passage = " ".join(parts)
        line_starts = list(accumulate(len(part) + 1 for part in parts))
        for spans in tokenizer.sentences(passage):
            words += [passage[start:end] for start, end in spans]
            lines += [first_line + bisect_right(line_starts, start) for start, _ in spans]
            glued += [end < len(passage) and not passage[end].isspace() for _, end in spans]
            texts.append(" ".join(passage[spans[0][0] : spans[-1][1]].split()))
            lengths.append(len(spans))
    if words and len(longest := max(words, key=len)) > limits.TOKEN_CHARACTERS:
        raise token_too_long(f"{name}:{lines[words.index(longest)]}", longest)
    ids: dict[str, int] = {}
    tokens, untagged = number(words, ids), np.full(len(words), -1, np.int32)
    return Batch(
        list(ids),
        tokens,
        starts_of(lengths),
        [],
        untagged,
        name,
        np.array(lines, int),
        Layout("prose"),
        None,
        texts,
        np.array(glued, bool),
    )
