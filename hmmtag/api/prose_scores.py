"""Scoring a model from the text of a gold CoNLL-U file."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hmmtag.errors import HmmtagError
from hmmtag.evaluation.from_prose import aligned_words, tokens_of
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.corpora.options import Tags
from hmmtag.formats.prose.passages import tokenised
from hmmtag.reading.inputs import CorpusInput

from .annotator import Annotator


def prose_scores(annotator: Annotator, corpus: CorpusInput, decoder: str) -> dict[str, float]:
    """F1 of each thing that can be compared."""
    counts = Counter[str]()
    for gold in annotator.read(corpus, Tags.SOME, split="test"):
        if not isinstance(gold, Batch) or gold.layout.format != "conllu":
            raise HmmtagError(f"{gold.source}: --from-prose needs CoNLL-U, which shows how its text was spaced")
        lines = "".join(text_of(gold)).split("\n")
        found = tokenised(lines, np.ones(len(lines), bool), annotator.tokenizer.get(), gold.source, 1)
        tags = annotator.infer(found).decode(decoder)
        pairs, more = aligned_words(gold, found)
        words, names = len(gold.tokens) + len(found.tokens), [*gold.tags, "_"]
        counts.update(more)
        counts.update({"words": words, "right words": len(pairs), "tags": words})
        counts["right tags"] += sum(names[gold.token_tags[a]] == annotator.names[tags[b]] for a, b in pairs)
        if annotator.has_lemmas and (column := lemma_column(gold)):
            lemmas = annotator.lemmas(found, tags)
            counts["lemmas"] += words
            counts["right lemmas"] += sum(column[0][column[1][a]] in ("_", lemmas[b]) for a, b in pairs)
    if not counts["words"]:
        raise HmmtagError("there are no sentences, so there is nothing to score")
    kinds = [kind for kind in ("sentence", "token", "word", "tag", "lemma") if counts[f"{kind}s"]]
    return {f"{kind}_f1": 2 * counts[f"right {kind}s"] / counts[f"{kind}s"] for kind in kinds}


def text_of(gold: Batch) -> Iterator[str]:
    """A paragraph a line."""
    block = gold.block
    assert block
    before = -1
    for token in tokens_of(gold):
        row = int(gold.lines[token.words[0]]) - block.first_line - (len(token.words) > 1)
        if any(block.line(above).startswith(("# newpar", "# newdoc")) for above in range(before + 1, row)):
            yield "\n"
        yield token.form + " " * ("SpaceAfter=No" not in block.line(row))
        before = row
