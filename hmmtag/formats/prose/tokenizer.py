"""Running text to tokens and sentences."""

from functools import partial

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, starts_of
from hmmtag.common.sentences import Sentences
from hmmtag.formats.interned import used_only
from hmmtag.segmentation.model import Segmentation
from hmmtag.segmentation.sentences import SentenceEnds, TokenStream
from hmmtag.segmentation.token_roles import Traits

from .chunks import ChunkSplitter
from .expansion import Likelihoods
from .spaced import SpacedFinder
from .tokens import Settled, TokenFinder, Tokens, lines_at
from .unspaced import UnspacedFinder

_CONTEXT = 3  # tokens on each side of a doubtful end


class Tokenizer:
    def __init__(
        self, splitter: ChunkSplitter, learnt: Segmentation | None = None, likelihoods: Likelihoods | None = None
    ) -> None:
        self.splitter, self._likelihoods, learnt = splitter, likelihoods, learnt or Segmentation()
        self.unspaced, self._ends = learnt.unspaced, learnt.sentences or SentenceEnds()
        self.finder: TokenFinder = (
            UnspacedFinder(learnt.words) if learnt.words and learnt.unspaced else SpacedFinder(splitter, learnt.words)
        )
        self._traits = Traits(splitter.is_usually_lower_case, splitter.share)

    def split(self, text: str, opens: Bools, settled: Settled | None = None) -> tuple[Tokens, Ints]:
        """The tokens, and the sentences' offsets. `opens` tells, by line, whether it starts a passage."""
        if settled and len(settled.starts):
            given = Tokens.between(text, settled.starts, settled.ends, lines_at(text, settled.starts))
            tokens = self.finder.tokens(settled.masked(text), opens).merged(given)
        else:
            tokens = self.finder.tokens(text, opens)
        glued, opening = tokens.starts == np.append(-1, tokens.ends)[:-1], tokens.opening(opens)
        stream = TokenStream(self._traits.of(tokens.texts).take(tokens.ids), glued, opening)
        ratios = partial(_log_ratios, self._likelihoods, tokens, opening) if self._likelihoods else None
        offsets = self._ends.offsets(stream, ratios)
        return tokens, offsets[
            np.append(opening | ~settled.sentences[tokens.lines], True)[offsets]
        ] if settled else offsets


def _log_ratios(likelihoods: Likelihoods, tokens: Tokens, opening: Bools, places: Ints) -> Floats:
    """How much likelier the tagger finds the tokens around each place as two sentences than as one."""
    firsts = np.append(np.flatnonzero(opening), len(opening))
    passage = np.searchsorted(firsts, places, "right")
    low, high = np.maximum(places - _CONTEXT, firsts[passage - 1]), np.minimum(places + _CONTEXT, firsts[passage])
    starts, ends = np.concatenate([low, places, low]), np.concatenate([places, high, high])
    offsets = starts_of(ends - starts)
    cells = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], ends - starts)
    untagged = np.full(len(cells), -1, np.int32)
    windows = Sentences(*used_only(tokens.texts, tokens.ids[cells]), offsets, [], untagged, "", untagged)
    left, right, joined = np.maximum(likelihoods(windows), -1e9).reshape(3, -1)
    return np.asarray(left + right - joined)
