"""A trained model, as the Python API presents it."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hmmtag.engine.threads import ordered_map
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.files import StrPath, check_outputs
from hmmtag.formats.layout import Tags
from hmmtag.inputs import (
    CorpusInput,
    LexiconInput,
    LexiconReading,
    Reading,
    TagMapInput,
    options_for,
    tag_map_of,
    warn_of_lacking_tags,
)
from hmmtag.model.hmm import Model
from hmmtag.model.inference import Inference, distributions
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.store import from_document, load_model, save_model, to_document
from hmmtag.sentences import Sentences, batches_of

if TYPE_CHECKING:
    from hmmtag.evaluation.scoring import Score

log = logging.getLogger("hmmtag")

IMPOSSIBLE = "the model gives this sentence probability zero, so it got the tags with the fewest impossible steps"


class Tagger:
    """Get one from `load`, `train_supervised` or `train_em`. It never changes, so threads can share it."""

    def __init__(self, model: Model, lexicon: Lexicon | None = None, tag_map: Mapping[str, str] | None = None) -> None:
        self._model, self._lexicon, self._tag_map = model, lexicon, dict(tag_map or {})
        self._names = [self._tag_map.get(tag, tag) for tag in model.tags]

    def __repr__(self) -> str:
        model = self._model
        return (
            f"<hmmtag.Tagger of order {model.order}: {len(model.tags):,} tags, {len(model.vocabulary.words):,} words>"
        )

    # A pickle holds the model file's content, so that it keeps opening as model files do.
    def __getstate__(self) -> dict[str, Any]:
        return {
            "model": to_document(self._model, exact=True),
            "lexicon": self._lexicon and self._lexicon.entries,
            "tag_map": self._tag_map,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        lexicon = Lexicon([state["lexicon"]]) if state["lexicon"] else None
        Tagger.__init__(self, from_document(state["model"], "pickle"), lexicon, state.get("tag_map"))

    @property
    def tags(self) -> tuple[str, ...]:
        """The tagset, sorted."""
        return tuple(sorted(set(self._names)))

    def save(self, path: StrPath) -> None:
        """Write the model atomically, compressed if the name ends in .gz. What was given to `load` is left out."""
        check_outputs([path])
        save_model(self._model, path)

    def tag(self, tokens: Iterable[str], *, decoder: str = "viterbi") -> list[tuple[str, str]]:
        """One sentence as (word, tag) pairs."""
        return self._tag(self._one(tokens), decoder)[0]

    def tag_sents(
        self, sentences: Iterable[Iterable[str]], *, decoder: str = "viterbi", threads: int | None = None
    ) -> list[list[tuple[str, str]]]:
        """Many sentences, far faster than one by one."""
        results = ordered_map(lambda batch: self._tag(batch, decoder), batches_of(sentences, "sentences"), threads)
        return [sentence for result in results for sentence in result]

    def probabilities(self, tokens: Iterable[str]) -> list[dict[str, float]]:
        """For each token, P(tag | sentence), the likeliest tag first."""
        return distributions(self._infer(self._one(tokens)).marginals(), self._names)

    def nbest(self, tokens: Iterable[str], k: int) -> list[tuple[list[str], float]]:
        """Up to k tag sequences, the best first, each with log P(words, tags)."""
        if k < 1:
            raise UsageError("k must be at least 1")
        return self._infer(self._one(tokens)).best_paths(k, self._names)[0]

    def log_likelihood(self, tokens: Iterable[str]) -> float:
        """log P(words), summed over all tag sequences."""
        return float(self._infer(self._one(tokens)).log_likelihoods()[0])

    def score(self, corpus: CorpusInput, *, decoder: str = "viterbi", threads: int | None = None) -> "Score":
        """The likelihood of a corpus and, where it has tags, the accuracy."""
        return self._score(self._read(corpus), decoder, threads)

    def accuracy(self, gold: CorpusInput) -> float:
        """The share of tags that are right, as NLTK's taggers give it."""
        accuracy = self.score(gold).accuracy
        if accuracy is None:
            raise HmmtagError("the sentences have no tags to compare with")
        return accuracy

    # The commands use these as well.
    def _score(self, batches: Iterable[Sentences], decoder: str, threads: int | None) -> "Score":
        from hmmtag.evaluation.scoring import score_model

        return score_model(self._model, batches, self._lexicon, decoder, threads, self._names)

    def _infer(self, batch: Sentences) -> Inference:
        return Inference(self._model, batch, self._lexicon)

    def _read(self, corpus: CorpusInput, tags: Tags = Tags.OPTIONAL) -> Reading:
        options = options_for(self._model, tags, self._lexicon)
        return Reading(corpus, replace(options, tag_map=self._tag_map, known_tags={*self._model.tags, *self._tag_map}))

    @staticmethod
    def _one(tokens: Iterable[str]) -> Sentences:
        return next(batches_of([tokens], "sentence"))

    def _tag(self, batch: Sentences, decoder: str) -> list[list[tuple[str, str]]]:
        inference = self._infer(batch)
        tags: Sequence[str] = [self._names[tag] for tag in inference.decode(decoder).tolist()]
        if inference.impossible.any():
            log.warning(f"{batch.place(int(batch.offsets[inference.impossible.argmax()]))}: {IMPOSSIBLE}")
        return batch.by_sentence(list(zip(batch.spellings(), tags, strict=True)))


def load(path: StrPath, *, lexicon: LexiconInput | None = None, tag_map: TagMapInput | None = None) -> Tagger:
    """Open a model. A lexicon narrows or extends the tags of the words that it lists; a map renames tags."""
    model = load_model(path)
    entries = LexiconReading(lexicon).settle(model.vocabulary.ids)
    warn_of_lacking_tags(entries, model.tag_ids)
    return Tagger(model, entries, tag_map_of(tag_map))
