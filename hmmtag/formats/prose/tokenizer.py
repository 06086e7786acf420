"""Running text to tokens and sentences."""

from bisect import bisect_right
from functools import partial

from hmmtag.common.arrays import Bools, Ints, appended
from hmmtag.formats import _scan
from hmmtag.segmentation.model import Segmentation
from hmmtag.segmentation.sentences import SentenceEnds, TokenStream
from hmmtag.segmentation.token_roles import Traits

from .chunks import ChunkSplitter
from .spaced import SpacedFinder
from .tokens import Likelihoods, Settled, TokenFinder, Tokens, lines_at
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
        glued, opening = _scan.neighbours(tokens.starts, tokens.ends, tokens.lines, opens)
        stream = TokenStream(self._traits.of(tokens.texts).take(tokens.ids), glued, opening)
        ratios = partial(_log_ratios, self._likelihoods, tokens, opening) if self._likelihoods else None
        offsets = self._ends.offsets(stream, ratios)
        return tokens, offsets[
            appended(opening | ~settled.sentences[tokens.lines], True)[offsets]
        ] if settled else offsets


def _log_ratios(likelihoods: Likelihoods, tokens: Tokens, opening: Bools, places: list[int]) -> list[float]:
    """How much likelier the tagger finds the tokens around each place as two sentences than as one."""
    firsts, windows = [*opening.nonzero()[0].tolist(), len(opening)], []
    for place in places:
        passage = bisect_right(firsts, place)
        low, high = max(place - _CONTEXT, firsts[passage - 1]), min(place + _CONTEXT, firsts[passage])
        words = [tokens.texts[at] for at in tokens.ids[low:high].tolist()]
        windows += [words[: place - low], words[place - low :], words]
    scores = iter([max(score, -1e9) for score in likelihoods(windows)])
    return [left + right - joined for left, right, joined in zip(scores, scores, scores, strict=True)]
