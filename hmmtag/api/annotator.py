"""A model with what its user added: everything that the commands and `Tagger` do with one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hmmtag.common.files import StrPath
from hmmtag.common.sentences import Sentences, batches_of
from hmmtag.common.text import canonical
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layout import Prose, ReadOptions, Tags
from hmmtag.model.file.store import load_model
from hmmtag.model.inference import Inference, distributions
from hmmtag.model.sparse import TagLists
from hmmtag.model.words.lexicon import Lexicon
from hmmtag.model.words.model import WordModel

from .inputs import (
    CorpusInput,
    LexiconInput,
    LexiconReading,
    Reading,
    TagMapInput,
    options_for,
    tag_map_of,
    warn_of_lacking_tags,
)

if TYPE_CHECKING:
    from hmmtag.evaluation.scoring import Score
    from hmmtag.formats.corpora.answers import Answers

IMPOSSIBLE = "the model gives this sentence probability zero, so it got the tags with the fewest impossible steps"


@dataclass(frozen=True, kw_only=True)
class Questions:
    """What to work out besides the tags."""

    decoder: str = "viterbi"
    log_probability: bool = False
    probabilities: bool = False
    sources: bool = False
    nbest: int | None = None
    predict: int | None = None


@dataclass(frozen=True, eq=False)
class Annotator:
    model: WordModel
    lexicon: Lexicon | None = None
    tag_map: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def load(path: StrPath, lexicon: LexiconInput | None = None, tag_map: TagMapInput | None = None) -> "Annotator":
        model = load_model(path)
        entries = LexiconReading(lexicon).settle(model.vocabulary.ids)
        warn_of_lacking_tags(entries, model.tag_ids)
        return Annotator(model, entries, tag_map_of(tag_map))

    @cached_property
    def names(self) -> list[str]:
        """By tag id, the tag as it is shown."""
        return [self.tag_map.get(tag, tag) for tag in self.model.tags]

    def _options(self, tags: Tags) -> ReadOptions:
        options = options_for(self.model, tags, self.lexicon)
        return replace(options, tag_map=self.tag_map, known_tags={*self.model.tags, *self.tag_map})

    def read(self, corpus: CorpusInput, tags: Tags = Tags.OPTIONAL) -> Reading:
        return Reading(corpus, self._options(tags))

    def split(self, text: str, layout: str = "auto", tokenize: bool | None = None) -> list[str]:
        """The tokens of one sentence, given as a string."""
        from hmmtag.formats.corpora.sample import Sample
        from hmmtag.formats.prose.passages import tokenizer_for

        if layout == "chars":
            return list(canonical("".join(text.split())))
        options = self._options(Tags.IGNORED)
        if tokenize is None and layout == "auto" and options.prose is not Prose.NEVER:
            tokenize = Sample(f"{text}\n".encode(), options, True).spacing >= 0
        if not tokenize:
            return text.split()
        return [text[a:b] for spans in tokenizer_for(options.prose_words()).sentences(text) for a, b in spans]

    def infer(self, batch: Sentences) -> Inference:
        return Inference(self.model, batch, self.lexicon)

    def infer_one(self, tokens: Iterable[str]) -> Inference:
        return self.infer(next(batches_of([tokens], "sentence")))

    def answer(self, batch: Sentences, questions: Questions) -> tuple["Answers", list[str]]:
        """The answers, and the places of the sentences that had probability zero."""
        from hmmtag.formats.corpora.answers import Answers
        from hmmtag.reporting.sources import word_sources

        inference, names = self.infer(batch), self.names
        tags = inference.decode(questions.decoder)
        answers = Answers(
            names,
            tags,
            inference.log_joint(tags) if questions.log_probability else None,
            distributions(inference.marginals(questions.decoder == "filter"), names)
            if questions.probabilities
            else None,
            inference.best_paths(questions.nbest, names) if questions.nbest else None,
            [distributions(TagLists.full(rows), names) for rows in inference.predictions(questions.predict)]
            if questions.predict
            else None,
            word_sources(inference) if questions.sources else None,
        )
        return answers, [batch.place(start) for start in batch.offsets[:-1][inference.impossible].tolist()]

    def score(self, batches: Iterable[Sentences], decoder: str, threads: int | None) -> "Score":
        from hmmtag.evaluation.scoring import score_model

        return score_model(self.model, batches, self.lexicon, decoder, threads, self.names)

    def explain(self, tokens: list[str]) -> dict[str, Any]:
        from hmmtag.reporting.trellis import explain

        if not tokens:
            raise HmmtagError("there is no sentence to explain; give its words, as in `hmmtag explain the dog barks`")
        return explain(self.infer_one(tokens))
