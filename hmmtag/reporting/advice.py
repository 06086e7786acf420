"""How far to trust a model, and what would help it most. docs/benchmarks.md has the figures that this follows."""

from collections.abc import Mapping
from typing import Any

from hmmtag.common.text import sample
from hmmtag.model.hmm import Kind, Model

LITTLE_TEXT = 8_000  # tokens
AMPLE_TAGGED = 50_000
WORTH_ANSWERING = 0.02  # of the tokens; if 25 answers about words would correct fewer, sentences pay better
CHECKED_TOKENS = 1000  # which give an accuracy to within two or three points
# How far the accuracy may lie below and above the estimate, in points. A poor dictionary's is less sure.
MARGINS, MARGINS_IF_POOR, MARGINS_IF_TAGGED = (10, 5), (11, 10), (4, 4)
POOR, UNTRUSTED = 0.76, 0.6  # estimates; the fit saw too few models below the second


def trust_lines(model: Model, review: str) -> list[str]:
    """`review` is the command that reviews the model."""
    inputs = model.training.get("inputs", {})
    if model.kind is Kind.TEXTBOOK or "corpus" not in inputs:
        return []
    if model.induced:
        return ["To get named tags, list a few hundred common words with their tags, and train with --lexicon."]
    if model.training.get("method") != "em":
        return ["To learn how accurate it is, score other tagged text, or its own with `score --cross-validate 5`."]
    estimate = model.training.get("estimate")
    tagged = sum(inputs.get(name, {}).get("tokens", 0) for name in ("tagged", "checked"))
    return [*([_likely_accuracy(estimate, tagged)] if estimate else []), *_next_steps(inputs, estimate, tagged, review)]


def _likely_accuracy(estimate: Mapping[str, Any], tagged: int) -> str:
    accuracy = estimate["accuracy"]
    if accuracy < UNTRUSTED:
        return "Many of the tags in this text are likely to be wrong. Only checking sentences can tell how many."
    below, above = MARGINS_IF_TAGGED if tagged >= CHECKED_TOKENS else MARGINS_IF_POOR if accuracy < POOR else MARGINS
    percent = round(100 * accuracy)
    return (
        f"Probably {percent - below} to {min(percent + above, 99)}% of the tags in this text are right, in broad "
        "categories such as noun and verb. That is a guess, from how other languages fared; "
        "checking sentences measures it."
    )


def _next_steps(inputs: Mapping[str, Any], estimate: Mapping[str, Any] | None, tagged: int, review: str) -> list[str]:
    corpus = inputs["corpus"]
    tokens, sentences = corpus.get("tokens", 0), corpus.get("sentences", 0)
    if tagged and not {"lexicon", "dictionary 1"} & set(inputs):
        return ["Any dictionary of the language would help, whatever its tags (--dictionary)."]
    if tagged >= AMPLE_TAGGED or "init" in inputs:
        return ["More tagged text, of the kind that you mean to tag, would help most (--tagged)."]
    count = max(1, min(sentences, 10 * max(1, round(CHECKED_TOKENS * sentences / max(tokens, 1) / 10))))
    steps = [f"Checking sentences would help most: {review} --sentences {count}"]
    if estimate and estimate["gain_of_answers"] >= WORTH_ANSWERING:
        words, gain = sample(estimate["doubtful_words"]), round(100 * estimate["gain_of_answers"])
        steps.append(f"For a quick gain of perhaps {gain} points, answer for 25 words such as {words}: {review}")
    if tokens < LITTLE_TEXT:
        steps.append(f"More raw text than these {tokens:,} tokens would help too.")
    return steps
