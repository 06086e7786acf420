"""Running prose. It comes back as word/TAG."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import appended, starts_of
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.structure import is_markup
from hmmtag.formats.corpora.writing import documents_at
from hmmtag.formats.prose.passages import ProseTokenizer, Wrapping, ends_a_sentence, in_tokens, in_words
from hmmtag.formats.prose.shared import LEARNING_BYTES
from hmmtag.formats.source.text import sentence_too_long

from .slash import Slash

_PATIENCE = 2.0  # seconds
_LONGEST_QUESTION = 1000  # bytes


class RunningProse(Layout):
    format, holds_tags, tokenises = "prose", False, True
    skips_damage, understands = True, ("skip-bad",)

    def describe(self) -> str:
        return "running prose, which is tokenised"

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        head = [next(text.blocks)]
        while options.tokenizer.wants_sample and sum(map(len, head)) < LEARNING_BYTES:
            if not (more := next(text.blocks, b"")):
                break
            head.append(more)
        tokenizer = options.tokenizer.get(b"".join(head)[:LEARNING_BYTES].decode(errors="ignore"))
        return _Reader(self, text, tokenizer, options).batches(chain(head, text.blocks))

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return Slash.write(batch, answers, options)

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return documents_at(batch, batch.running.asides if batch.running else ())


class _Reader:
    def __init__(self, layout: Layout, text: RunningText, tokenizer: ProseTokenizer, options: ReadOptions) -> None:
        self._layout, (source, _, line, position) = layout, text
        assert source.line_shifts
        self._source, self._tokenizer, self._line, self._position = source, tokenizer, line, position
        self._shifts, self._after_blank = source.line_shifts, True
        self._shifts.take(line - 1)
        self._wrapping, self._skips_bad = Wrapping(tokenizer, options.lines), options.skip_bad

    def batches(self, blocks: Iterator[bytes]) -> Iterator[Batch]:
        lines, opens, size = list[str](), list[bool](), 0
        for block in blocks:
            new = block.decode().split("\n")[:-1]
            flags = self._wrapping.opens(["" if "<" in line[:20] and is_markup(line) else line for line in new])
            lines, opens = lines + new, opens + flags
            size = size + len(block) if True not in flags else 0
            if size > limits.SENTENCE_BYTES:
                raise sentence_too_long(f"{self._source.name}:{self._line}")
            # The last passage may go on in the next block, unless the writer is waiting for its answer.
            cut = len(lines)
            if self._source.stream.ready(_PATIENCE * self._may_go_on(block, new[-1])):
                cut -= flags[::-1].index(True) + 1 if True in flags else cut
            if cut:
                yield self._batch(lines[:cut], opens[:cut])
                lines, opens = lines[cut:], opens[cut:]
        if lines:
            yield self._batch(lines, opens)

    def _may_go_on(self, block: bytes, line: str) -> bool:
        """Whether a slow writer seems to have paused in a wrapped passage, and not to have asked a question."""
        unfinished = self._source.mid_line or (len(block) > _LONGEST_QUESTION and not ends_a_sentence(line))
        return unfinished and bool(line.strip()) and not self._wrapping.unwrapped

    def _fault_of(self, row: int, line: str) -> str | None:
        if damage := (self._source.damaged or {}).get(self._line + row):
            return damage.partition(";")[0]
        is_spaced = not self._tokenizer.known.segmentation.unspaced
        if is_spaced and len(line) > limits.TOKEN_CHARACTERS < max(map(len, line.split()), default=0):
            return f"{self._source.name}:{self._line + row}: has a token of over {limits.TOKEN_CHARACTERS:,} characters"
        return None

    def _without_faults(self, lines: list[str], opens: list[bool]) -> tuple[list[str], list[str]]:
        """Blank each faulty passage, so that offsets hold. Return the lines, and the faults."""
        passages = np.cumsum(opens).tolist()
        faults = {passages[row]: fault for row, line in enumerate(lines) if (fault := self._fault_of(row, line))}
        kept = [" " * len(line) if passage in faults else line for passage, line in zip(passages, lines, strict=True)]
        return kept, list(faults.values())

    def _batch(self, lines: list[str], opens: list[bool]) -> Batch:
        lines, skipped = self._without_faults(lines, opens) if self._skips_bad else (lines, [])
        markup = {row: line for row, line in enumerate(lines) if "<" in line[:20] and is_markup(line)}
        lines = [" " * len(line) if row in markup else line for row, line in enumerate(lines)] if markup else lines
        batch = in_tokens(lines, np.array(opens), self._tokenizer, self._source.name, self._line)
        assert batch.running
        rows = batch.lines - self._line
        firsts, befores = rows[batch.offsets[:-1]], appended(-1, rows)[batch.offsets[:-1]]
        after_blank = np.array([self._after_blank, *(not line.strip() for line in lines)])
        shifts = self._shifts.take(len(lines))
        places = starts_of([len(line) + 1 for line in lines])[:-1] if np.ptp(shifts) else np.zeros(1, np.int64)
        running = batch.running._replace(
            shifts=(places, self._position + shifts[: len(places)]),
            asides=[(int(np.searchsorted(rows, row)), line) for row, line in markup.items()],
            paragraphs=(befores < firsts) & (after_blank[firsts] | self._wrapping.unwrapped),
        )
        self._line, self._position = self._line + len(lines), self._position + len(running.text)
        self._after_blank = bool(after_blank[-1])
        finish = partial(in_words, tokenizer=self._tokenizer) if self._tokenizer.known.splits_tokens else None
        return Batch(**vars(replace(batch, running=running)), layout=self._layout, finish=finish, skipped=skipped)
