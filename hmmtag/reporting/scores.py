"""What `score` prints."""

import json
import math
from dataclasses import asdict, replace

from hmmtag.common.arrays import Floats
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import plural
from hmmtag.evaluation.scoring import Score, perplexity

from .tables import labeller, table


def score_json(score: Score) -> str:
    """Figures that do not apply are left out; one that applies but has no value, such as 0/0, is null."""
    kept = []
    if score.impossible_sentences:  # JSON has no infinity
        score, kept = replace(score, log_likelihood=None, perplexity=None), ["log_likelihood", "perplexity"]
    if score.accuracy is not None and score.unknown_tokens is not None:
        kept += ["known_accuracy", "unknown_accuracy"]
    figures = {key: value for key, value in asdict(score).items() if value not in (None, {}) or key in kept}
    if score.accuracy is None:
        del figures["confusions"], figures["error_words"], figures["examples"]
    if not score.reliability:
        del figures["reliability"]
    return json.dumps(figures, ensure_ascii=False) + "\n"


def prose_report(scores: dict[str, float], as_json: bool) -> str:
    if as_json:
        return json.dumps(scores) + "\n"
    return "".join(f"{name.replace('_f1', ' F1'):<12}{share:>8.2%}\n" for name, share in scores.items())


def headline_rows(score: Score, of_rows: bool) -> list[tuple[str, str, str]]:
    """With `of_rows`, in the terms of measurements."""
    if not of_rows:
        return _headline_rows(score)
    shortened = replace(
        score,
        unknown_tokens=None,
        perplexity=None,
        possible_perplexity=None,
        known_accuracy=None,
        sentence_accuracy=None,
    )
    return [(_in_rows(name), figure, _in_rows(note)) for name, figure, note in _headline_rows(shortened)]


def _in_rows(text: str) -> str:
    return text.replace("sentence", "sequence").replace("token", "row")


def _headline_rows(score: Score) -> list[tuple[str, str, str]]:
    return [*_accuracy_rows(score), *_size_rows(score), *_likelihood_rows(score)]


def _size_rows(score: Score) -> list[tuple[str, str, str]]:
    unknown = "unknown" if score.listed_tokens is None else "neither listed nor met in training"
    rows = [
        ("sentences", f"{score.sentences:,}", f"in {score.folds} folds" if score.folds else ""),
        ("tokens", f"{score.tokens:,}", "" if score.unknown_tokens is None else f"{score.unknown_tokens:,} {unknown}"),
    ]
    if score.unoffered_tokens:
        rows.append(("  gold reading not offered", f"{score.unoffered_tokens:,}", "left out of the accuracy"))
    return rows


def _likelihood_rows(score: Score) -> list[tuple[str, str, str]]:
    impossible = score.impossible_sentences
    cause = f"{impossible:,} of {plural(score.sentences, 'sentence')} cannot be produced" if impossible else ""
    rows = []
    for name, value, note in (
        ("log-likelihood", score.log_likelihood, cause),
        ("  of the other sentences", score.possible_log_likelihood, ""),
    ):
        if value is not None:
            rows.append((name, f"{value:,.{2 if value < -1000 else 6}f}", note))
    for name, value in (("perplexity", score.perplexity), ("  of the other sentences", score.possible_perplexity)):
        if value is not None:
            rows.append((name, f"{value:,.6g}", ""))
    if score.aic is not None and score.bic is not None:
        rows.append(("AIC", f"{score.aic:,.2f}", plural(score.parameters or 0, "parameter")))
        rows.append(("BIC", f"{score.bic:,.2f}", ""))
    return rows


def _accuracy_rows(score: Score) -> list[tuple[str, str, str]]:
    notes = {}
    if score.accuracy_interval:
        notes["accuracy"] = "95% interval {:.2%} to {:.2%}".format(*score.accuracy_interval)
    if 0 < score.tagged_tokens < score.tokens:
        notes["accuracy"] = ", ".join([*notes.values(), f"on {score.tagged_tokens:,} tagged tokens"])
    kinds = {f"  {name} words": name for name in ("listed", "linked", "guessed") if getattr(score, f"{name}_tokens")}
    notes |= {row: plural(getattr(score, f"{name}_tokens"), "token") for row, name in kinds.items()}
    by_listing = {row: getattr(score, f"{name}_accuracy") for row, name in kinds.items()}
    by_training = {"  known words": score.known_accuracy, "  unknown words": score.unknown_accuracy}
    shares = {
        "accuracy": score.accuracy,
        **{f"  {name if name == 'category' else name.upper()}": share for name, share in score.columns.items()},
        **(by_listing if score.listed_tokens else by_training),
        "whole sentences": score.sentence_accuracy,
        "lemmas": score.lemma_accuracy,
        "span F1": score.span_f1,
        "  precision": score.span_precision,
        "  recall": score.span_recall,
    }
    if score.many_to_one is not None:
        shares = (shares if score.accuracy else {}) | {
            "many-to-one": score.many_to_one,
            "one-to-one": score.one_to_one,
            "V-measure": score.v_measure,
        }
    return [(name, f"{share:.2%}", notes.get(name, "")) for name, share in shares.items() if share is not None]


def tag_rows(score: Score, most: int, of_rows: bool) -> list[tuple[str, ...]]:
    """A header, then the commonest gold tags."""
    label = labeller(score.per_tag)
    commonest = sorted(score.per_tag.items(), key=lambda item: -item[1]["support"])[:most]
    return [("state" if of_rows else "tag", "precision", "recall", "F1", "rows" if of_rows else "tokens")] + [
        (label(tag), *(f"{row[name]:.2%}" for name in ("precision", "recall", "f1")), f"{row['support']:,}")
        for tag, row in commonest
    ]


def confusion_rows(score: Score, most: int, of_rows: bool) -> list[tuple[str, ...]]:
    """A header, then the commonest confusions, each with a row for each of its examples."""
    label, examples = labeller(score.per_tag), {(gold, predicted): found for gold, predicted, found in score.examples}
    rows: list[tuple[str, ...]] = [("gold", "predicted", "rows" if of_rows else "tokens", "for example")]
    for gold, predicted, count in score.confusions[:most]:
        first, *others = examples.get((gold, predicted), [""])
        rows += [(label(gold), label(predicted), f"{count:,}", first), *(("", "", "", other) for other in others)]
    return rows


def word_rows(score: Score, most: int) -> list[tuple[str, str, str]]:
    label = labeller(score.per_tag)
    return [("word", "errors", "mostly")] + [
        (word, f"{errors:,}", f"{label(gold)} tagged as {label(predicted)}")
        for word, errors, gold, predicted in score.error_words[:most]
    ]


def reliability_rows(score: Score) -> list[tuple[str, str, str, str]]:
    """A header, then the bins of confidence from the surest down."""
    return [("confidence", "tokens", "expected", "right")] + [
        (
            f"{row['from']:.0%} to {row['to']:.0%}",
            f"{row['tokens']:,}",
            f"{row['confidence']:.1%}",
            f"{row['accuracy']:.1%}",
        )
        for row in reversed(score.reliability)
    ]


def suspect_rows(score: Score) -> list[tuple[str, ...]]:
    label = labeller(score.per_tag)
    return [("suspect", "word", "gold", "predicted", "confidence")] + [
        (
            f"{row['file']}:{row['line']}",
            row["word"],
            label(row["gold"]),
            label(row["predicted"]),
            f"{row['confidence']:.1%}",
        )
        for row in score.suspects or ()
    ]


def score_table(score: Score, most: int, of_rows: bool = False) -> str:
    parts = [table(headline_rows(score, of_rows), "lrl")]
    if score.accuracy and most:
        more = f"and {len(score.per_tag) - most:,} more; see --top or --json\n" if len(score.per_tag) > most else ""
        parts.append(table(tag_rows(score, most, of_rows), "lr") + more)
    if score.features and most:
        rows = [(name, f"{share:.2%}") for name, share in list(score.features.items())[:most]]
        parts.append(table([("feature", "accuracy"), *rows], "lr"))
    if score.confusions[: (most + 1) // 2]:
        parts.append(table(confusion_rows(score, (most + 1) // 2, of_rows), "llrl"))
        if score.accuracy and not of_rows:
            parts.append(table(word_rows(score, (most + 1) // 2), "lrl"))
    if score.reliability and most:
        parts.append(table(reliability_rows(score), "lr") + f"calibration error {score.calibration_error:.1%}\n")
    if score.suspects:
        parts.append(table(suspect_rows(score), "llllr"))
    return "\n".join([*parts, f"signature  {score.signature}\n"])


def sentence_lines(batch: Sentences, log_likelihoods: Floats, has_end: bool, as_json: bool) -> str:
    """For each sentence its log-probability, its perplexity and its words."""
    lines = []
    for words, value in zip(batch.by_sentence(batch.spellings()), log_likelihoods.tolist(), strict=True):
        if not words:
            continue
        surprise = perplexity(value, len(words) + has_end) if value > -math.inf else math.inf
        if as_json:
            figures = {"log_probability": value, "perplexity": surprise} if value > -math.inf else {}
            row = {"words": words, "log_probability": None, "perplexity": None} | figures
            lines.append(json.dumps(row, ensure_ascii=False))
        else:
            lines.append(f"{value:.6f}\t{surprise:.6g}\t{' '.join(words)}")
    return "".join(line + "\n" for line in lines)
