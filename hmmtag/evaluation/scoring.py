"""Scoring a model on a corpus, or one tagged file against another, in flat memory."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hmmtag.common.arrays import Bools, Floats, Ints, intern
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import canonical
from hmmtag.engine.threads import ordered_map
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.model.hmm import EmissionWeights, Model
from hmmtag.model.inference import Inference
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.plain import free_parameters, why_not_plain
from hmmtag.model.words.binding import Origin
from hmmtag.model.words.candidates import Candidates
from hmmtag.model.words.rules import token_classes
from hmmtag.version import __version__

from .agreement import Agreement, lemmas_of

_LARGEST_EXPONENT = 700


@dataclass(frozen=True, kw_only=True)
class Score:
    """The figures of `hmmtag score --json`. Accuracies are fractions, and a figure that does not apply is None."""

    sentences: int
    tokens: int
    unknown_tokens: int | None = None
    impossible_sentences: int | None = None  # left out of the likelihood and perplexity
    log_likelihood: float | None = None
    perplexity: float | None = None
    parameters: int | None = None  # free ones, of a plain model
    aic: float | None = None
    bic: float | None = None
    tagged_tokens: int = 0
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
    signature: str = ""


def perplexity(log_likelihood: float, events: int) -> float:
    return math.exp(min(-log_likelihood / events, _LARGEST_EXPONENT))


def score_model(
    model: Model,
    batches: Iterable[Sentences],
    lexicon: Lexicon | None,
    decoder: str,
    threads: int | None,
    names: list[str],
    lemmatise: Callable[[Sentences, Ints], list[str]] | None = None,
) -> Score:
    """`names` are the model's tags as they are to be compared."""

    def work(batch: Sentences) -> tuple[Sentences, Floats, dict[str, Bools], Ints | None]:
        inference = Inference(model, batch, lexicon)
        groups = {name: words[inference.sentences.tokens] for name, words in _groups(inference.emissions).items()}
        return batch, inference.log_likelihoods(), groups, inference.decode(decoder) if batch.tags else None

    agreement, counts, log_likelihood = Agreement(), Counter[str](), 0.0
    for batch, log_likelihoods, groups, tags in ordered_map(work, batches, threads):
        lengths = np.diff(batch.offsets)
        possible = (log_likelihoods > -np.inf) & (lengths > 0)
        # Added in order, so that the total is the same for any batching.
        log_likelihood = float(np.append(log_likelihood, log_likelihoods[possible]).cumsum()[-1])
        counts.update(
            sentences=int(np.count_nonzero(lengths)),
            possible=int(possible.sum()),
            tokens=len(batch.tokens),
            unknown=int(np.count_nonzero(groups["unknown"])),
            events=int((lengths[possible] + model.has_end).sum()),
        )
        if tags is not None:
            agreement.add(batch, names, tags, groups)
            if lemmatise and lemma_column(batch):
                agreement.add_lemmas(batch, lemmatise(batch, tags))
    events = counts["events"]
    settings = f"model:{model.signature()}|order:{model.order}|decoder:{decoder}"
    free = None if lexicon or why_not_plain(model) else free_parameters(model)
    comparable = free is not None and events and counts["possible"] == counts["sentences"]
    return Score(
        parameters=free,
        aic=2 * (free or 0) - 2 * log_likelihood if comparable else None,
        bic=(free or 0) * math.log(counts["tokens"]) - 2 * log_likelihood if comparable else None,
        sentences=counts["sentences"],
        tokens=counts["tokens"],
        unknown_tokens=counts["unknown"],
        impossible_sentences=counts["sentences"] - counts["possible"],
        log_likelihood=log_likelihood if events else None,
        perplexity=perplexity(log_likelihood, events) if events else None,
        signature=f"hmmtag:{__version__}|{settings}" + (f"|lexicon:{lexicon.digest()[:12]}" if lexicon else ""),
        **agreement.figures(model.induced, names),
    )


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
    return Score(
        sentences=sentences,
        tokens=tokens,
        signature=f"hmmtag:{__version__}|predicted",
        **agreement.figures(False),
    )


def _tokens(batches: Iterable[Sentences]) -> Iterator[tuple[str | None, str, str, str, int]]:
    for batch in batches:
        names = [*batch.tags, "_"]
        for word, tag, lemma, line in zip(
            batch.spellings(), batch.token_tags.tolist(), lemmas_of(batch), batch.lines.tolist(), strict=True
        ):
            yield canonical(word), names[tag], lemma, batch.source, line
