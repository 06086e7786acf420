"""What would help a newly trained model most."""

from hmmtag.model.hmm import Kind, Model

LITTLE_TEXT = 20_000  # tokens
AMPLE_TAGGED = 50_000
MANY_ANSWERS = 300  # past these, each answer gains little


def next_step(model: Model, review_command: str) -> str | None:
    inputs = model.training.get("inputs", {})
    tokens, tagged = (inputs.get(name, {}).get("tokens", 0) for name in ("corpus", "tagged"))
    if model.kind is Kind.TEXTBOOK or not tokens:
        return None
    if model.induced:
        return "to get named tags, list a few hundred common words with their tags, and train with --lexicon"
    if tagged and not {"lexicon", "dictionary 1"} & set(inputs):
        return "any dictionary of the language would help, whatever its tags (--dictionary)"
    if tagged >= AMPLE_TAGGED or "init" in inputs:
        return "more tagged text, of the kind that you mean to tag, would help most (--tagged)"
    if len(model.training.get("corrections", {})) >= MANY_ANSWERS:
        return "a few hundred tagged sentences would help most (--tagged)"
    more = f"; so would more text than these {tokens:,} tokens" if tokens < LITTLE_TEXT else ""
    return f"answering a few questions would help most: `{review_command}`{more}"
