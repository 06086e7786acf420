"""A training corpus, read once into compact ids that move to a temporary file when they grow large."""

import contextlib
import hashlib
import math
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Bools, Floats, Ints, appended, intern, segment_sum, starts_of
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical_words, plural, sample
from hmmtag.common.words import lower_case, same_word
from hmmtag.errors import HmmtagError

SPILL_BYTES = 64 << 20
_CUT_TOKENS = 1024  # a shard may end at the first sentence end after each multiple of this
_LARGEST_SHARD = 1 << 21


class Shard(NamedTuple):
    """A unit of work. Shards depend on the corpus alone, and their counts are added in order."""

    tokens: Ints
    offsets: Ints
    tags: Ints | None = None  # -1 for a token without one


class _Spool:
    """An array of int32 that is written once and then read in slices, from any thread."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(SPILL_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, _discard, self._file)

    def append(self, values: Ints) -> bytes:
        data = values.astype("<i4").tobytes()
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise HmmtagError(
                f"cannot keep the corpus in a temporary file: {error.strerror}; set TMPDIR to a roomier folder"
            ) from None
        return data

    def read(self, start: int, end: int) -> Ints:
        with self._lock:
            self._file.seek(4 * start)
            return np.frombuffer(self._file.read(4 * (end - start)), "<i4")


def _discard(file: Any) -> None:
    with contextlib.suppress(OSError):
        file.close()


class Corpus:
    """Words and tags are numbered in order of first appearance; corpora that share `word_ids` share word ids."""

    def __init__(
        self, batches: Iterable[Sentences], tagged: bool, word_ids: dict[str, int] | None = None, exact: bool = False
    ) -> None:
        """Unless it is tagged or `exact`, spellings that differ only in their apostrophes or hyphens are one word."""
        self._intern = intern if tagged or exact else _intern_same_words
        self.word_ids = {} if word_ids is None else word_ids
        self.tag_ids: dict[str, int] = {}
        self.token_count = self.sentence_count = self.tagged_count = 0
        self._word_counts: Floats = np.zeros(0)
        self._tokens, self._lengths, self._lines = _Spool(), _Spool(), _Spool()
        self._tags = _Spool() if tagged else None
        self._digests = [hashlib.sha256() for _ in range(3)]
        self._cuts = [(0, 0)]  # (token, sentence)
        self._sources: list[tuple[int, str]] = []  # each file's first sentence
        for batch in batches:
            self._add(batch)
        self._bounds = self._shard_bounds()
        self._loaded: dict[int, Shard] = {}
        self._new_ids: Ints | None = None  # by stored id, once words have been merged
        self.word_count = len(self.word_ids)

    def _add(self, batch: Sentences) -> None:
        if not self._sources or self._sources[-1][1] != batch.source:
            self._sources.append((self.sentence_count, batch.source))
        lengths = np.diff(batch.offsets)
        self._lines.append(batch.lines[batch.offsets[:-1][lengths > 0]])
        lengths = lengths[lengths > 0]
        words = canonical_words(batch.words)
        ids = self._intern(words, self.word_ids)
        self._digests[0].update(self._tokens.append(ids[batch.tokens]))
        self._digests[1].update(self._lengths.append(lengths))
        if len(self.word_ids) > len(self._word_counts):
            self._word_counts = appended(self._word_counts, np.zeros(len(self.word_ids)))
        np.add.at(self._word_counts, ids, np.bincount(batch.tokens, minlength=len(ids)).astype(float))
        if self._tags:
            _refuse_lemmas(batch)
            self._digests[2].update(self._tags.append(appended(intern(batch.tags, self.tag_ids), -1)[batch.token_tags]))
            self.tagged_count += int(np.count_nonzero(batch.token_tags >= 0))
            if len(self.tag_ids) > limits.TAGS or max(2000, 0.9 * self.tagged_count) < len(self.tag_ids):
                raise HmmtagError(
                    f"{batch.source}: found {len(self.tag_ids):,} tags ({sample(list(self.tag_ids))}); the limit is "
                    f"{limits.TAGS:,}. If that column holds lemmas or ids, choose another with --tag-column"
                )
        ends = self.token_count + starts_of(lengths)
        for sentence in np.flatnonzero(np.diff(ends // _CUT_TOKENS)).tolist():
            self._cuts.append((int(ends[sentence + 1]), self.sentence_count + sentence + 1))
        self.token_count, self.sentence_count = int(ends[-1]), self.sentence_count + len(lengths)

    def _shard_bounds(self) -> list[tuple[int, int]]:
        total = self.token_count
        # Each shard returns counts the size of the model, so their number grows slowly: 4 for 200,000 tokens,
        # 8 for a million, 32 for ten million. A power of two divides evenly among the usual numbers of cores.
        count = max(1 << max(0, (math.isqrt(total) // 96).bit_length() - 1), -(-total // _LARGEST_SHARD))
        cuts = {self._cuts[bisect_right(self._cuts, (total * index // count, total)) - 1] for index in range(count)}
        return sorted(cuts | {(total, self.sentence_count)})

    @property
    def name(self) -> str:
        return ", ".join(name for _, name in self._sources)

    @property
    def shard_count(self) -> int:
        return len(self._bounds) - 1

    def shard(self, index: int) -> Shard:
        if index in self._loaded:
            return self._loaded[index]
        shard = self._read(self._bounds[index], self._bounds[index + 1])
        if 4 * self.token_count <= SPILL_BYTES:
            self._loaded[index] = shard
        return shard

    def stretches(self) -> Iterator[Shard]:
        """The corpus in the fewest pieces that are comfortable to hold."""
        step = max(1, self.shard_count * _LARGEST_SHARD // self.token_count)
        bounds = [*self._bounds[:-1:step], self._bounds[-1]]
        return (self._read(start, end) for start, end in pairwise(bounds))

    def _read(self, start: tuple[int, int], end: tuple[int, int]) -> Shard:
        tags = self._tags.read(start[0], end[0]) if self._tags else None
        tokens = self._tokens.read(start[0], end[0])
        return Shard(
            tokens if self._new_ids is None else self._new_ids[tokens],
            starts_of(self._lengths.read(start[1], end[1])),
            tags,
        )

    def batches(self) -> Iterator[Sentences]:
        """Yield the corpus as it was read, but for its lines."""
        words, tags = list(self.word_ids)[: self.word_count], list(self.tag_ids)
        for tokens, offsets, token_tags in self.stretches():
            none = np.full(len(tokens), -1)
            yield Sentences(words, tokens, offsets, tags, none if token_tags is None else token_tags, self.name, none)

    def sample(self, tokens: int) -> Shard:
        """The whole corpus or, if it is longer than `tokens`, about that many from evenly spaced stretches."""
        stretches = list(pairwise([*self._cuts, (self.token_count, self.sentence_count)]))
        if self.token_count <= tokens:
            return self._read(stretches[0][0], stretches[-1][1])
        chosen = np.linspace(0, len(stretches) - 2, -(-len(stretches) * tokens // self.token_count)).astype(int)
        parts = [self._read(*stretches[index]) for index in np.unique(chosen).tolist()]
        return Shard(
            np.concatenate([p.tokens for p in parts]), starts_of(np.concatenate([np.diff(p.offsets) for p in parts]))
        )

    def word_counts(self, size: int) -> Floats:
        """The frequency of each of the first `size` word ids."""
        return appended(self._word_counts, np.zeros(size))[:size]

    def tagged_words(self, size: int) -> Bools:
        """Which of the first `size` word ids ever have a tag."""
        found = np.zeros(size, bool)
        for shard in self.stretches():
            assert shard.tags is not None
            found[shard.tokens[shard.tags >= 0]] = True
        return found

    def place(self, shard: int, sentence: int) -> str:
        """The file and line of a sentence in a shard."""
        sentence += self._bounds[shard][1]
        name = self._sources[bisect_right(self._sources, sentence, key=lambda source: source[0]) - 1][1]
        return f"{name}:{self._lines.read(sentence, sentence + 1)[0]}"

    def describe(self) -> str:
        tags = f", {plural(len(self.tag_ids), 'tag')}" if self._tags else ""
        words = plural(int(np.count_nonzero(self._word_counts)), "distinct word")
        return f"{plural(self.sentence_count, 'sentence')}, {plural(self.token_count, 'token')}, {words}{tags}"

    def counts_by_word(self) -> dict[str, float]:
        """Words of the corpora that share its ids are there too, with a count of 0."""
        return dict(zip(self.word_ids, self.word_counts(len(self.word_ids)).tolist(), strict=True))

    def merge(self, new_ids: Ints, word_ids: dict[str, int]) -> None:
        """Renumber the words, once, so that several may become one."""
        self._word_counts = segment_sum(new_ids, self.word_counts(len(new_ids)), len(word_ids))
        self.word_count = int(new_ids[: self.word_count].max()) + 1
        self._new_ids, self.word_ids, self._loaded = new_ids, word_ids, {}

    def rename(self, new_names: Mapping[str, str]) -> None:
        self.word_ids = {new_names.get(word, word): number for word, number in self.word_ids.items()}

    def digest(self) -> dict[str, Any]:
        """What a model remembers of this input. The hash is of the content, however the files were saved."""
        digest = hashlib.sha256(
            "\n".join([*list(self.word_ids)[: self.word_count], *self.tag_ids]).encode(errors="replace")
        )
        for part in self._digests:
            digest.update(part.digest())
        files = [PurePath(name).name.encode(errors="replace").decode() for _, name in self._sources]
        return {
            "files": files,
            "sentences": self.sentence_count,
            "tokens": self.token_count,
            "sha256": digest.hexdigest(),
        }


def _intern_same_words(words: list[str], ids: dict[str, int]) -> Ints:
    """Like `intern`, but a word gets the id of one that differs from it only in its apostrophes or hyphens."""
    numbers = []
    for word in words:
        if word not in ids and not word.isalnum() and any(map(str.isalpha, word)):
            word = same_word(word, ids) or word
        numbers.append(ids.setdefault(word, len(ids)))
    return np.array(numbers, np.int32)


def _refuse_lemmas(batch: Sentences) -> None:
    if len(batch.tags) < 20:
        return
    words = {lower_case(word) for word in batch.words}
    lemmas = [
        tag for tag in batch.tags if len(tag) > 2 and not tag.isupper() and not tag.isdigit() and tag.lower() in words
    ]
    if len(lemmas) > max(10, len(batch.tags) / 4):
        raise HmmtagError(
            f"{batch.source}: its {len(batch.tags):,} tags look like lemmas ({sample(lemmas)}); "
            "choose another column with --tag-column"
        )
