"""What a model of words learns from, once it has been read."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hmmtag.common.entries import Entries
from hmmtag.common.multiwords import Multiwords
from hmmtag.model.hmm import Kind
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.lemmas import ANY_TAG, Lemmas
from hmmtag.model.words.model import WordModel
from hmmtag.segmentation.model import Segmentation

from .annotations import Annotations
from .corpus import Corpus


def _digest(answers: Entries) -> str:
    """Unlike a lexicon's, this depends on the order of each entry's tags."""
    return hashlib.sha256(ascii(sorted((word, list(tags)) for word, tags in answers.items())).encode()).hexdigest()


@dataclass(frozen=True, eq=False, repr=False)
class TrainingData:
    """`words` are those of `init`, then the tagged text's and the raw text's. The corpora number them so."""

    words: list[str]
    corpus: Corpus
    lexicon: Lexicon | None = None
    tagged: Corpus | None = None
    init: WordModel | None = None
    formats: frozenset[str] = frozenset()  # of the corpus's files
    tag_column: str | None = None
    dictionaries: tuple[Lexicon, ...] = ()
    annotations: Annotations = field(default_factory=Annotations)  # of the tagged text
    multiwords: Multiwords | None = None
    segmentation: Callable[[], Segmentation | None] = lambda: None  # learns it, the first time
    tag_map: Mapping[str, str] = field(default_factory=dict)
    _lemmas: dict[frozenset[str], Lemmas | None] = field(default_factory=dict, init=False)

    def annotated(self, model: WordModel) -> WordModel:
        """The model with lemmas and multiword tokens. The textbook's has neither."""
        model = replace(model, segmentation=self.segmentation() or Segmentation())
        if model.kind is Kind.TEXTBOOK:
            return model
        return replace(model, lemmas=self.lemmas(model.tags), multiwords=self.multiwords)

    def lemmas(self, tags: Sequence[str]) -> Lemmas | None:
        if (tagset := frozenset(tags)) not in self._lemmas:
            listed = [*(self.lexicon.lemmas if self.lexicon else ())]
            listed += [(word, ANY_TAG, lemma) for words in self.dictionaries for word, _, lemma in words.lemmas]
            self._lemmas[tagset] = self.annotations.lemmas(tagset, listed, self.init.lemmas if self.init else None)
        return self._lemmas[tagset]

    @property
    def induced(self) -> bool:
        """Whether the tags will be the model's own invention."""
        return self.init.induced if self.init else not (self.lexicon or self.tagged)

    @property
    def prose(self) -> bool:
        return "prose" in self.formats or bool(self.init and self.init.prose)

    def digests(self) -> dict[str, Any]:
        answers = self.lexicon.answers if self.lexicon else {}
        records: dict[str, object] = {
            "corpus": self.corpus.digest(),
            "lexicon": self.lexicon and {"words": len(self.lexicon.entries), "sha256": self.lexicon.digest()},
            "corrections": {"words": len(answers), "sha256": _digest(answers)} if answers else None,
            "tagged": self.tagged and self.tagged.digest(),
            "init": self.init and {"fingerprint": self.init.fingerprint()},
        }
        for number, words in enumerate(self.dictionaries, 1):
            records[f"dictionary {number}"] = {"words": len(words.entries), "sha256": words.digest()}
        return {name: record for name, record in records.items() if record}
