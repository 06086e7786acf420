"""How a model tags a text, word by word. A word's case variants are one word here, as they are to an answer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hmmtag.common.arrays import Floats, Ints, intern, look_up, segment_sum
from hmmtag.common.sentences import Sentences
from hmmtag.common.words import all_in_lower_case
from hmmtag.model.inference import Inference
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.model import WordModel
from hmmtag.training.words.inputs.corpus import Corpus, Shard


@dataclass(frozen=True)
class TaggedSample:
    model: WordModel
    spellings: list[str]
    text: Shard  # of spellings
    inference: Inference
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


def tag_sample(model: WordModel, corpus: Corpus, most_tokens: int) -> TaggedSample:
    """Tag the corpus, or a sample of it."""
    spellings, text = list(corpus.word_ids), corpus.sample(most_tokens)
    frequencies = corpus.word_counts(len(spellings))
    ids: dict[str, int] = {}
    word_of = intern(all_in_lower_case(spellings), ids)
    names, by_frequency = list(ids), np.argsort(frequencies, kind="stable")
    never_in_lower_case = look_up(names, corpus.word_ids)[word_of] < 0
    for spelling in by_frequency[never_in_lower_case[by_frequency]].tolist():
        names[word_of[spelling]] = spellings[spelling]

    untagged = np.full(len(text.tokens), -1)
    batch = Sentences(spellings, text.tokens, text.offsets, [], untagged, corpus.name, untagged)
    inference = Inference(model, batch.take(np.arange(len(batch))))
    counts = segment_sum(word_of, frequencies, len(names))
    return TaggedSample(model, spellings, text, inference, inference.decode(), word_of, names, counts)
