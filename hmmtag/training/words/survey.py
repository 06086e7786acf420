"""How a model tags a text, word by word. A word's case variants are one word here, as they are to an answer."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from hmmtag.common.arrays import Floats, Ints, intern, segment_sum
from hmmtag.common.sentences import Sentences
from hmmtag.common.words import lower_case
from hmmtag.engine.threads import ordered_map
from hmmtag.model.inference import Inference
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.corpus import Corpus, Shard

SAMPLE_TOKENS = 400_000  # of a larger corpus; the words worth asking about are all frequent
_PIECES = 8


@dataclass(frozen=True)
class Survey:
    model: WordModel
    spellings: list[str]
    text: Shard  # of spellings
    tags: Ints  # by token
    word_of: Ints  # by spelling
    names: list[str]  # by word: in lower case if it ever occurs so, or else its commonest spelling
    counts: Floats  # by word, in the whole corpus

    @cached_property
    def words(self) -> Ints:
        """By token."""
        return self.word_of[self.text.tokens]

    @cached_property
    def shares(self) -> TagLists:
        """By word, the share of its tokens that got each tag."""
        return TagLists.of(self.words, self.tags, None, len(self.names)).normalised()


def survey(model: WordModel, corpus: Corpus, threads: int | None) -> Survey:
    spellings, text = list(corpus.word_ids), corpus.sample(SAMPLE_TOKENS)
    frequencies = corpus.word_counts(len(spellings))
    ids: dict[str, int] = {}
    word_of = intern(map(lower_case, spellings), ids)
    names = list(ids)
    for spelling in np.argsort(frequencies, kind="stable").tolist():
        if lower_case(spellings[spelling]) not in corpus.word_ids:
            names[word_of[spelling]] = spellings[spelling]

    def decode(bounds: tuple[int, int]) -> Ints:
        offsets = text.offsets[bounds[0] : bounds[1] + 1]
        used, tokens = np.unique(text.tokens[offsets[0] : offsets[-1]], return_inverse=True)
        none = np.full(len(tokens), -1)
        batch = Sentences(
            [spellings[word] for word in used.tolist()], tokens, offsets - offsets[0], [], none, corpus.name, none
        )
        return Inference(model, batch).decode()

    cuts = np.unique(np.linspace(0, len(text.offsets) - 1, _PIECES + 1).astype(int)).tolist()
    tags = np.concatenate(list(ordered_map(decode, pairwise(cuts), threads)))
    return Survey(model, spellings, text, tags, word_of, names, segment_sum(word_of, frequencies, len(names)))
