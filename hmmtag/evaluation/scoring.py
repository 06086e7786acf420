"""Scoring a model on a corpus, or one tagged file against another, in flat memory."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, appended, intern
from hmmtag.common.cohorts import Cohorts
from hmmtag.common.sentences import Sentences
from hmmtag.common.tag_columns import columns_of
from hmmtag.common.text import canonical
from hmmtag.engine.threads import ordered_map
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.interned import spelled_out
from hmmtag.model.hmm import EmissionWeights, Model
from hmmtag.model.inference import Inference
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.plain import free_parameters, why_not_plain
from hmmtag.model.words.candidates.binding import Origin
from hmmtag.model.words.candidates.lookup import Candidates
from hmmtag.model.words.candidates.rules import token_classes
from hmmtag.model.words.confidence import Confidence, why_no_confidence
from hmmtag.model.words.model import WordModel
from hmmtag.version import __version__

from .agreement import Agreement, lemmas_of
from .columns import part_figures
from .reliability import Reliability
from .suspects import Suspects

_LARGEST_EXPONENT = 700

Lemmatise = Callable[[Sentences, Ints], list[str]]


@dataclass(frozen=True, kw_only=True)
class Score:
    """The figures of `hmmtag score --json`. Accuracies are fractions, and a figure that does not apply is None."""

    sentences: int
    tokens: int
    unknown_tokens: int | None = None
    impossible_sentences: int | None = None
    log_likelihood: float | None = None  # -inf if any sentence is impossible
    perplexity: float | None = None
    possible_log_likelihood: float | None = None  # of the other sentences, if some are impossible
    possible_perplexity: float | None = None
    parameters: int | None = None  # free ones, of a plain model
    aic: float | None = None
    bic: float | None = None
    tagged_tokens: int = 0
    unoffered_tokens: int | None = None  # whose gold reading the analyser does not offer; they are not scored
    accuracy: float | None = None
    accuracy_interval: tuple[float, float] | None = None  # 95%, by a bootstrap over sentences
    known_accuracy: float | None = None
    unknown_accuracy: float | None = None
    # If the model has a lexicon or headwords. Marks and numbers that it lacks are none of the three.
    listed_tokens: int | None = None
    listed_accuracy: float | None = None
    linked_tokens: int | None = None
    linked_accuracy: float | None = None
    guessed_tokens: int | None = None
    guessed_accuracy: float | None = None
    sentence_accuracy: float | None = None
    lemma_accuracy: float | None = None
    span_precision: float | None = None
    span_recall: float | None = None
    span_f1: float | None = None
    many_to_one: float | None = None
    one_to_one: float | None = None
    v_measure: float | None = None
    per_tag: dict[str, dict[str, float]] = field(default_factory=dict, repr=False)  # precision, recall, f1, support
    confusions: list[tuple[str, str, int]] = field(default_factory=list, repr=False)  # gold, predicted, count
    error_words: list[tuple[str, int, str, str]] = field(default_factory=list, repr=False)  # word, errors, confusion
    examples: list[tuple[str, str, list[str]]] = field(default_factory=list, repr=False)  # gold, predicted, excerpts
    columns: dict[str, float] = field(default_factory=dict, repr=False)  # accuracy, if a tag stands for several
    features: dict[str, float] = field(default_factory=dict, repr=False)
    calibration_error: float | None = None  # of the confidence, over the bins of `reliability`
    reliability: list[dict[str, float]] = field(
        default_factory=list, repr=False
    )  # from, to, tokens, confidence, accuracy
    folds: int | None = None
    suspects: list[dict[str, Any]] | None = field(default=None, repr=False)
    signature: str = ""


def perplexity(log_likelihood: float, events: int) -> float:
    return math.exp(min(-log_likelihood / events, _LARGEST_EXPONENT))


class _Tagged(NamedTuple):
    """A batch, and what a model made of it."""

    batch: Sentences
    inference: Inference
    log_likelihoods: Floats
    groups: dict[str, Bools]  # by token
    tags: Ints | None  # if it has gold ones
    confidence: Floats | None


class Scorer:
    """Adds up the figures of one model, or of a model for each fold."""

    def __init__(self, lexicon: Lexicon | None, decoder: str, threads: int | None, suspects: int = 0) -> None:
        self._lexicon, self._decoder, self._threads = lexicon, decoder, threads
        self._agreement, self._reliability = Agreement(), Reliability()
        self._suspects = Suspects(suspects) if suspects else None
        self._counts, self._log_likelihood = Counter[str](), 0.0

    def add(self, model: Model, batches: Iterable[Sentences], names: list[str], lemmatise: Lemmatise | None) -> None:
        """`names` are the model's tags as they are to be compared."""
        confidence = None if why_no_confidence(model) else Confidence.of(model)
        for found in ordered_map(partial(self._tagged, model, confidence), batches, self._threads):
            batch, tags = found.batch, found.tags
            self._add_likelihoods(found, model.has_end)
            if tags is None:
                continue
            has_gold = batch.token_tags >= 0
            if isinstance(model, WordModel) and batch.cohorts and _has_readings(batch.cohorts, has_gold):
                _, chosen, lemmas = model.chooser.choose(batch.cohorts, tags, names)
                right = self._agreement.add(batch, *chosen, found.groups)
                self._agreement.add_readings_lemmas(batch, spelled_out(lemmas))
            else:
                right = self._agreement.add(batch, names, tags, found.groups)
                if lemmatise and lemma_column(batch):
                    self._agreement.add_lemmas(batch, lemmatise(batch, tags))
            if found.confidence is not None:
                self._reliability.add(found.confidence[has_gold], right[has_gold])
                if self._suspects:
                    self._suspects.add(batch, found.inference, names, tags, found.confidence)

    def _tagged(self, model: Model, confidence: Confidence | None, batch: Sentences) -> _Tagged:
        inference = Inference(model, batch, self._lexicon)
        groups = {name: words[inference.sentences.tokens] for name, words in _groups(inference.emissions).items()}
        tags = inference.decode(self._decoder) if batch.tags else None
        sure = confidence.of_tags(inference, tags) if confidence and tags is not None else None
        return _Tagged(batch, inference, inference.log_likelihoods(), groups, tags, sure)

    def _add_likelihoods(self, found: _Tagged, has_end: bool) -> None:
        lengths = np.diff(found.batch.offsets)
        possible = (found.log_likelihoods > -np.inf) & (lengths > 0)
        # Added in order, so that the total is the same for any batching.
        self._log_likelihood = float(appended(self._log_likelihood, found.log_likelihoods[possible]).cumsum()[-1])
        self._counts.update(
            sentences=int(np.count_nonzero(lengths)),
            possible=int(possible.sum()),
            tokens=len(found.batch.tokens),
            unknown=int(np.count_nonzero(found.groups["unknown"])),
            events=int((lengths[possible] + has_end).sum()),
        )

    def result(self, model: Model, names: list[str], folds: int | None = None, columns: Sequence[str] = ()) -> Score:
        """`columns` are those of CoNLL-U that the names stand for, if those are not all the model's."""
        counts, log_likelihood, lexicon, events = (
            self._counts,
            self._log_likelihood,
            self._lexicon,
            self._counts["events"],
        )
        signature = f"hmmtag:{__version__}|model:{model.signature()}|order:{model.order}|decoder:{self._decoder}"
        if lexicon:
            signature += f"|lexicon:{lexicon.digest()[:12]}"
        if folds:
            signature += f"|folds:{folds}"
        free = None if lexicon or folds or why_not_plain(model) else free_parameters(model)
        comparable = free is not None and events and counts["possible"] == counts["sentences"]
        agreement = self._agreement.figures(model.induced, names)
        pairs = self._agreement.named_pairs()
        is_foreign = "many_to_one" in agreement or not pairs
        return Score(
            parameters=free,
            aic=2 * (free or 0) - 2 * log_likelihood if comparable else None,
            bic=(free or 0) * math.log(counts["tokens"]) - 2 * log_likelihood if comparable else None,
            sentences=counts["sentences"],
            tokens=counts["tokens"],
            unknown_tokens=counts["unknown"],
            impossible_sentences=counts["sentences"] - counts["possible"],
            **_likelihood_figures(log_likelihood, events, counts["possible"] < counts["sentences"]),
            folds=folds,
            signature=signature,
            **agreement,
            **({} if is_foreign or columns else self._reliability.figures()),
            **({} if is_foreign else part_figures(pairs, columns or columns_of(names, model.tag_column))),
            **(self._suspects.figures() if self._suspects else {}),
        )


def _likelihood_figures(log_likelihood: float, events: int, has_impossible: bool) -> dict[str, Any]:
    """The arguments are those of the possible sentences. Leaving out the others must not make a model look better."""
    figures = {"log_likelihood": log_likelihood, "perplexity": perplexity(log_likelihood, events)} if events else {}
    if not has_impossible:
        return figures
    of_possible = {f"possible_{name}": figure for name, figure in figures.items()}
    return {"log_likelihood": -math.inf, "perplexity": math.inf, **of_possible}


def _has_readings(cohorts: Cohorts, scored: Bools) -> bool:
    return any(cohorts.distinct[cohort].tags for cohort in np.unique(cohorts.ids[scored]).tolist())


def score_model(
    model: Model,
    batches: Iterable[Sentences],
    lexicon: Lexicon | None,
    decoder: str,
    threads: int | None,
    names: list[str],
    lemmatise: Lemmatise | None = None,
    columns: Sequence[str] = (),
) -> Score:
    scorer = Scorer(lexicon, decoder, threads)
    scorer.add(model, batches, names, lemmatise)
    return scorer.result(model, names, columns=columns)


def _groups(emissions: EmissionWeights) -> dict[str, Bools]:
    """The kinds of word whose accuracy is given apart."""
    groups = {"known": emissions.known, "unknown": ~emissions.known}
    if isinstance(emissions, Candidates) and emissions.model.guesser:
        listed, linked = emissions.origins == Origin.LEXICON, emissions.linked()
        groups |= {"linked": linked} if emissions.model.all_headwords else {}
        if emissions.model.vocabulary.has_listed:
            groups |= {"listed": listed, "guessed": ~listed & ~linked & (token_classes(emissions.words) < 0)}
    return groups


def compare(gold: Iterable[Sentences], predicted: Iterable[Sentences], predicted_name: str) -> Score:
    """Score another tagger's output, which must have the same tokens; its sentence breaks may differ."""
    agreement, stream = Agreement(), _tokens(predicted)
    sentences = tokens = 0
    for batch in gold:
        tags, lemmas = [], []
        for index, word in enumerate(map(canonical, batch.spellings())):
            other, tag, lemma, source, line = next(stream, (None, "", "", predicted_name, 0))
            if other != word:
                found = f"{source} has ended" if other is None else f"{source}:{line} has {other!r}"
                raise HmmtagError(
                    f"{batch.place(index)}: has {word!r} where {found}; both files must have the same tokens"
                )
            tags.append(tag)
            lemmas.append(lemma)
        ids: dict[str, int] = {}
        token_tags = intern(tags, ids)
        agreement.add(batch, list(ids), token_tags)
        if set(lemmas) != {"_"}:
            agreement.add_lemmas(batch, lemmas)
        sentences, tokens = sentences + int(np.count_nonzero(np.diff(batch.offsets))), tokens + len(tags)
    for other, _, _, source, line in stream:
        raise HmmtagError(
            f"{source}:{line}: has {other!r} after the gold file has ended; both files must have the same tokens"
        )
    pairs = agreement.named_pairs()
    return Score(
        sentences=sentences,
        tokens=tokens,
        signature=f"hmmtag:{__version__}|predicted",
        **agreement.figures(False),
        **(part_figures(pairs, columns_of([tag for tag, _ in pairs], None)) if pairs else {}),
    )


def _tokens(batches: Iterable[Sentences]) -> Iterator[tuple[str | None, str, str, str, int]]:
    for batch in batches:
        names = [*batch.tags, "_"]
        for word, tag, lemma, line in zip(
            batch.spellings(), batch.token_tags.tolist(), lemmas_of(batch), batch.lines.tolist(), strict=True
        ):
            yield canonical(word), names[tag], lemma, batch.source, line
