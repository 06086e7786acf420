"""Signs that a corpus can be read, but perhaps not as its owner meant."""

import re
from itertools import pairwise

import numpy as np

from hmmtag.common.span_tags import stray_tags
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.segmentation.characters import unspaced_runs

from .layout import Batch
from .layouts.columns import Columns
from .layouts.slash import Slash
from .line_layout import LineLayout
from .options import ReadOptions, Tags

_HINTED_TOKENS = 100_000  # some signs are looked for only at the start of a file
_GLUED_SHARE = 0.02
_LONG_SENTENCE = 2000  # tokens
_LONGEST_UNSPACED = 12  # characters
_MANY_TAGS, _TAGS_PER_WORD = 100, 0.85


def hints(batch: Batch, options: ReadOptions, tokens_before: int) -> dict[str, str]:
    """By kind, so that each is given once."""
    if not len(batch.tokens):
        return {}
    checks = [
        _no_breaks,
        _stray_tag,
        *([_bare_token, _glued, _unjoined, _unspaced, _no_break_spaces] if tokens_before < _HINTED_TOKENS else []),
    ]
    return {check.__name__: message for check in checks if (message := check(batch, options))}


def refuse_words_as_tags(batch: Batch, options: ReadOptions) -> None:
    """No tagset has about as many wordlike tags as its text has words, unless those are letters."""
    told = options.format != "auto" or options.tag_column or options.joiner or batch.layout.format == "conllu"
    many = len(batch.tags) > max(_MANY_TAGS, _TAGS_PER_WORD * len(batch.words))
    if not options.needs_tags or told or not many or all(len(word) <= 2 for word in batch.words):
        return
    if 2 * sum(bool(re.fullmatch(r"[^\W\d]{2}[^\d|=]*", tag)) for tag in batch.tags) > len(batch.tags):
        advice = (
            "name their column with --tag-column" if batch.layout.tag_column_name else "write each token as word/TAG"
        )
        raise HmmtagError(
            f"{batch.source}: has {len(batch.tags):,} tags ({sample(batch.tags, 3)}) for {len(batch.words):,} words "
            f"({sample(batch.words, 3)}); {advice}, or give --format {batch.layout.format} if that is right"
        )


def _no_breaks(batch: Batch, options: ReadOptions) -> str | None:
    lengths, in_rows = np.diff(batch.offsets), isinstance(batch.layout, LineLayout) and batch.layout.token_per_line
    if lengths.max() < _LONG_SENTENCE or not any(word in (".", "?", "!") or len(word) > 3 for word in batch.words):
        return None
    return (
        f"{batch.place(int(batch.offsets[lengths.argmax()]))}: {lengths.max():,} tokens follow without a sentence "
        f"break; end each sentence with {'a blank line' if in_rows else 'a line break'}"
    )


def _stray_tag(batch: Batch, options: ReadOptions) -> str | None:
    if not (strays := stray_tags(batch.tags)):
        return None
    place = batch.place(int(np.argmax(batch.token_tags == batch.tags.index(strays[0]))))
    return f"{place}: the tag {strays[0]!r} is no span tag, unlike the others; if it should be the letter O, correct it"


def _bare_token(batch: Batch, options: ReadOptions) -> str | None:
    if type(batch.layout) is not Slash or options.tags is Tags.SOME or (batch.token_tags >= 0).all():
        return None
    bare = int(np.argmax(batch.token_tags < 0))
    word = batch.words[batch.tokens[bare]]
    if batch.block and f"{word}{batch.layout.joiner}_".encode() in batch.block.data:
        return None
    return f"{batch.place(bare)}: {word!r} has no tag and is read as a word of its own"


def _glued(batch: Batch, options: ReadOptions) -> str | None:
    if batch.layout.format != "text" or options.tokenised:
        return None
    glued = [w[-1] in ".,!?" and w[:-1].isalpha() and len(w) > 2 and w not in options.known_words for w in batch.words]
    if np.count_nonzero(np.array(glued)[batch.tokens]) <= _GLUED_SHARE * len(batch.tokens):
        return None
    word = batch.words[glued.index(True)]
    return f"{batch.source}: tokens such as {word!r} are kept as given; for running prose, add --tokenize"


def _unjoined(batch: Batch, options: ReadOptions) -> str | None:
    if not options.joins_words or batch.layout.format != "text" or options.tokenised or "_" in "".join(batch.words):
        return None
    words = [batch.words[token] for token in batch.tokens[:_LONG_SENTENCE].tolist()]
    known = [pair for pair in map(" ".join, pairwise(words)) if pair in options.known_words]
    if len(known) <= 2 * _GLUED_SHARE * len(words):
        return None
    return f"{batch.source}: the parts of words such as {known[0]!r} are kept apart; to join them, add --tokenize"


def _unspaced(batch: Batch, options: ReadOptions) -> str | None:
    tokenised = batch.running is not None
    if options.tokenised or (
        options.splits_unspaced if tokenised else batch.layout.holds_tags and batch.layout.format != "columns"
    ):
        return None
    clauses = [
        w for w in batch.words if len(w) > _LONGEST_UNSPACED and not w.isascii() and w not in options.known_words
    ]
    clauses = [word for word in clauses[:100] if unspaced_runs(word).max(initial=0) > _LONGEST_UNSPACED]
    if not clauses or 20 * sum(map(len, clauses)) < sum(map(len, batch.words[:1000])):
        return None
    advice = "add --tokenize" if options.splits_unspaced else "train a model on text in this script, or split it first"
    return f"{batch.source}: has no spaces between its words, so {clauses[0][:20]!r} is one token; {advice}"


def _no_break_spaces(batch: Batch, options: ReadOptions) -> str | None:
    layout = batch.layout
    if not (isinstance(layout, Slash) or (isinstance(layout, Columns) and layout.width == 1)):
        return None
    lone = (
        batch.offsets[:-1][np.diff(batch.offsets) == 1] if not layout.token_per_line else np.arange(len(batch.tokens))
    )
    spaced = np.array([not word.isascii() and len(word.split()) > word.count(" ") + 1 for word in batch.words])
    found = lone[spaced[batch.tokens[lone]]]
    if not len(found):
        return None
    return (
        f"{batch.place(int(found[0]))}: has only no-break spaces, so it is one token; replace them, or add --tokenize"
    )
