"""A trained model, as the Python API presents it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from hmmtag.common.files import StrPath
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs, check_writable
from hmmtag.common.sentences import Token
from hmmtag.engine.threads import ordered_map
from hmmtag.errors import HmmtagError, UsageError
from hmmtag.model.file.store import from_document, of_words, save_model, to_document
from hmmtag.model.hmm import Model
from hmmtag.model.inference import distributions, short_log_likelihoods
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.model import WordModel
from hmmtag.reading.inputs import CorpusFile, CorpusInput, LexiconInput, TagMapInput

from .annotator import Annotator

if TYPE_CHECKING:
    from hmmtag.evaluation.scoring import Score
    from hmmtag.model.plain import Parameters

    from .words import Word


class Tagger:
    """Get one from `load`, `train_supervised` or `train_em`. It never changes, so threads can share it."""

    __module__ = "hmmtag"  # pickles name it, so it must never change

    def __init__(self, model: Model, lexicon: Lexicon | None = None, tag_map: Mapping[str, str] | None = None) -> None:
        self._model, self._annotator = model, Annotator(model, lexicon, dict(tag_map or {}))

    def __repr__(self) -> str:
        model = self._model
        return f"<hmmtag.Tagger of order {model.order}: {len(model.tags):,} tags, {model.describe_outputs()}>"

    # A pickle holds the model file's content, so that it keeps opening as model files do.
    def __getstate__(self) -> dict[str, Any]:
        return {
            "model": to_document(self._model, exact=True),
            "lexicon": self._annotator.lexicon and self._annotator.lexicon.entries,
            "lemmas": self._annotator.lexicon and self._annotator.lexicon.lemmas,
            "tag_map": self._annotator.tag_map,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        lexicon = Lexicon([state["lexicon"]]) if state["lexicon"] else None
        if lexicon:
            lexicon.lemmas = state.get("lemmas") or []
        Tagger.__init__(self, from_document(state["model"], "pickle"), lexicon, state.get("tag_map"))

    @property
    def tags(self) -> tuple[str, ...]:
        """The tagset, sorted."""
        return tuple(sorted(set(self._annotator.names)))

    def parameters(self) -> "Parameters":
        """The start, transition and emission parameters of a plain model, as labelled arrays."""
        from hmmtag.model.plain import parameters_of

        return parameters_of(self._model, "parameters()")

    def save(self, path: StrPath, *, force: bool = False) -> None:
        """Write the model atomically, compressed if the name ends in .gz. What was given to `load` is left out.

        Unless `force` is set, it replaces only a model, and none that was taught answers which this one lacks.
        """
        from hmmtag.training.answers import keep_answers_of

        if force:
            check_writable(path)
        else:
            check_outputs({path: Output.MODEL}, ())
        keep_answers_of(path, self._model.training, force)
        save_model(self._model, path)

    def tag(self, tokens: Iterable[str], *, decoder: str = "viterbi") -> list[tuple[str, str]]:
        """One sentence as (word, tag) pairs."""
        return self._annotator.tag_one(tokens, decoder, self._annotator.names)

    def tag_sents(
        self, sentences: Iterable[Iterable[str]], *, decoder: str = "viterbi", threads: int | None = None
    ) -> list[list[tuple[str, str]]]:
        """Many sentences, on several threads."""
        annotator = self._annotator
        work = partial(annotator.tagged, decoder=decoder, names=annotator.names)
        results = ordered_map(work, annotator.batches(sentences, "sentences"), threads)
        return [sentence for result in results for sentence in result]

    def annotate(self, text: str, *, decoder: str = "viterbi") -> "list[list[Word]]":
        """Running prose as sentences of words, as `tag --tokenize --lemmas` gives them."""
        from .words import annotated, in_batches

        of_words(self._model, "annotate")
        return annotated(self._annotator, next(in_batches([text], "text")), "text", decoder)[0]

    def annotate_texts(
        self, texts: Iterable[str], *, decoder: str = "viterbi", threads: int | None = None
    ) -> "Iterator[list[list[Word]]]":
        """What `annotate` gives for each text, in order, on several threads. The texts are read as they are needed."""
        from .words import annotated, in_batches

        of_words(self._model, "annotate_texts")
        if isinstance(texts, str | bytes):
            raise HmmtagError("texts: expected many strings, not one; give it to annotate")
        work = partial(annotated, self._annotator, source="texts", decoder=decoder)
        return chain.from_iterable(ordered_map(work, in_batches(texts, "texts"), threads))

    def lemmatize(self, tokens: Iterable[str], *, decoder: str = "viterbi") -> list[str]:
        """Each token's lemma, under the tag that `tag` gives it."""
        of_words(self._model, "lemmatize")
        return self._annotator.lemma_memory.lemmas(self._annotator.tag_one(tokens, decoder, self._model.tags))

    def confidence(self, tokens: Iterable[str], *, decoder: str = "viterbi") -> list[float]:
        """For each token, the chance that the tag which `tag` gives it is right."""
        confidence, inference = self._annotator.confidence, self._annotator.infer_one(tokens)
        return list(confidence.of_tags(inference, inference.decode(decoder)).tolist())

    def fill_tags(self, tokens: Iterable[Token], *, decoder: str = "viterbi") -> list[tuple[str, str]]:
        """Like `tag`, but a token that is a (word, tag) pair keeps its tag, and the others are decoded around it."""
        return self._annotator.fill_one(tokens, decoder)

    def probabilities(self, tokens: Iterable[str], *, exact: bool = False) -> list[dict[str, float]]:
        """For each token, the chance of each tag, the likeliest first. With `exact`, the model's own posterior."""
        annotator, inference = self._annotator, self._annotator.infer_one(tokens)
        if exact or not annotator.calibrates:
            return distributions(inference.marginals(), annotator.names).as_dicts()
        tags, confidence = inference.decode(), annotator.confidence
        calibrated = confidence.distributions(inference, tags, confidence.of_tags(inference, tags))
        return distributions(calibrated, annotator.names).as_dicts()

    def nbest(self, tokens: Iterable[str], k: int) -> list[tuple[list[str], float]]:
        """Up to k tag sequences, the best first, each with log P(words, tags)."""
        if k < 1:
            raise UsageError("k must be at least 1")
        return self._annotator.infer_one(tokens).best_paths(k, self._annotator.names)[0]

    def log_likelihood(self, tokens: Iterable[str]) -> float:
        """log P(words), summed over all tag sequences."""
        if isinstance(self._model, WordModel) and isinstance(tokens, (list, tuple)) and tokens:
            return short_log_likelihoods(self._model, self._annotator.lexicon, [list(tokens)])[0]
        return float(self._annotator.infer_one(tokens).log_likelihoods()[0])

    def score(self, corpus: CorpusInput, *, decoder: str = "viterbi", threads: int | None = None) -> "Score":
        """The likelihood of a corpus and, where it has tags, the accuracy."""
        annotator = self._annotator.for_column(corpus.tag_column if isinstance(corpus, CorpusFile) else None)
        return annotator.score(annotator.read(corpus, split="test"), decoder, threads)

    def cross_validate(
        self, corpus: CorpusInput, folds: int, *, suspects: int = 0, threads: int | None = None
    ) -> "Score":
        """Replay the model's recipe without each fold of a tagged corpus in turn, and score the folds."""
        from .folds import cross_validated

        return cross_validated(self._annotator, corpus, folds, suspects, "viterbi", threads)

    def accuracy(self, gold: CorpusInput) -> float:
        """The share of tags that are right, as NLTK's taggers give it."""
        accuracy = self.score(gold).accuracy
        if accuracy is None:
            raise HmmtagError("the sentences have no tags to compare with")
        return accuracy

    @property
    def _taggers(self) -> list["_Backoff"]:
        """What NLTK's taggers ask of their `backoff`."""
        return [_Backoff(self)]


class _Backoff:
    """Answers NLTK a token at a time, from one tagging of the sentence."""

    def __init__(self, tagger: Tagger) -> None:
        self._tag = lru_cache(1)(tagger.tag)

    def choose_tag(self, tokens: Sequence[str], index: int, history: Sequence[str]) -> str:
        return self._tag(tuple(tokens))[index][1]

    tag_one = choose_tag


def load(path: StrPath, *, lexicon: LexiconInput | None = None, tag_map: TagMapInput | None = None) -> Tagger:
    """Open a model. A lexicon narrows or extends the tags of the words that it lists; a map renames tags."""
    annotator = Annotator.load(path, lexicon, tag_map)
    return Tagger(annotator.model, annotator.lexicon, annotator.tag_map)
