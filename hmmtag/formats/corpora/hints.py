"""Signs that a corpus can be read, but perhaps not as its owner meant."""

import re
from itertools import pairwise

import numpy as np

from hmmtag.common.overwriting import is_forced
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
_LONG_SENTENCE = 2000  # tokens
_LONGEST_SYMBOL = 3  # characters; a text of nothing longer, such as DNA, needs no sentences
_GLUED_SHARE = 0.02  # of the tokens have punctuation stuck to them
_UNJOINED_SHARE = 0.04  # of the tokens start a known word with a space in it
_UNJOINED_SAMPLE = 2000  # tokens
_LONGEST_UNSPACED = 12  # characters
_UNSPACED_SAMPLE = 1000  # distinct words
_CLAUSE_SAMPLE = 100  # long ones
_CLAUSE_ODDS = 20  # if the sample has this many times their characters, the clauses are exceptions
_MANY_TAGS = 100
_TAGS_PER_WORD = 0.85
_WORDLIKE = r"[^\W\d]{2}[^\d|=]*"
_SHOWN = 3  # tags or words
_FEWEST_ALIKE = 20  # tokens
_SHOWN_CHARACTERS = 20
_TAG_AND_SPACE = re.compile(r"\w/\w+\s\w")


def hints(batch: Batch, options: ReadOptions, tokens_before: int) -> dict[str, str]:
    """Return the warnings about a batch, by kind, so that each comes once. Stop if its result would be wrong."""
    if not len(batch.tokens):
        return {}
    checks, faults = [_no_breaks], [_stray_tag, *[_one_value] * (not tokens_before)] * options.trains
    if tokens_before < _HINTED_TOKENS:
        checks += [_bare_token, _glued, _unjoined]
        faults += [_unspaced, _no_break_spaces]
    for check in () if is_forced() else faults:
        if fault := check(batch, options):
            raise HmmtagError(f"{fault}, or give --force")
    messages = {check.__name__: check(batch, options) for check in checks}
    return {kind: message for kind, message in messages.items() if message}


def refuse_words_as_tags(batch: Batch, options: ReadOptions) -> None:
    """Stop if the tags seem to be words: no tagset is as large as its text's vocabulary, unless that is of letters."""
    told = options.format != "auto" or options.tag_column or options.joiner or batch.layout.format == "conllu"
    many = len(batch.tags) > max(_MANY_TAGS, _TAGS_PER_WORD * len(batch.words))
    if not options.needs_tags or told or not many or all(len(word) <= 2 for word in batch.words):
        return
    wordlike = sum(bool(re.fullmatch(_WORDLIKE, tag)) for tag in batch.tags)
    if wordlike <= len(batch.tags) / 2:
        return
    advice = "name their column with --tag-column" if batch.layout.tag_column_name else "write each token as word/TAG"
    raise HmmtagError(
        f"{batch.source}: has {len(batch.tags):,} tags ({sample(batch.tags, _SHOWN)}) "
        f"for {len(batch.words):,} words ({sample(batch.words, _SHOWN)}); "
        f"{advice}, or give --format {batch.layout.format} if that is right"
    )


def _no_breaks(batch: Batch, options: ReadOptions) -> str | None:
    """Warn of a sentence so long that the breaks must be missing."""
    lengths = np.diff(batch.offsets)
    if lengths.max() < _LONG_SENTENCE:
        return None
    if not any(word in (".", "?", "!") or len(word) > _LONGEST_SYMBOL for word in batch.words):
        return None
    place = batch.place(int(batch.offsets[lengths.argmax()]))
    token_per_line = isinstance(batch.layout, LineLayout) and batch.layout.token_per_line
    ending = "a blank line" if token_per_line else "a line break"
    return f"{place}: {lengths.max():,} tokens follow without a sentence break; end each sentence with {ending}"


def _one_value(batch: Batch, options: ReadOptions) -> str | None:
    """Find a column of words or of tags that has one value throughout, as a placeholder has."""
    if len(batch.tokens) < _FEWEST_ALIKE:
        return None
    if batch.words == ["_"]:
        return f"{batch.source}: every word is _, as in a treebank whose text is published apart; merge that in"
    if len(batch.tags) == 1 and (batch.token_tags == 0).all() and getattr(batch.layout, "width", 0) > 2:
        return f"{batch.source}: every word has the tag {batch.tags[0]!r}; name another column with --tag-column"
    return None


def _stray_tag(batch: Batch, options: ReadOptions) -> str | None:
    """Find a tag among span tags that is not one."""
    strays = stray_tags(batch.tags)
    if not strays:
        return None
    place = batch.place(int(np.argmax(batch.token_tags == batch.tags.index(strays[0]))))
    return f"{place}: the tag {strays[0]!r} is no span tag, unlike the others; if it should be the letter O, correct it"


def _bare_token(batch: Batch, options: ReadOptions) -> str | None:
    """Warn of a token without a tag in word/TAG text, unless `_` marks its tag as unknown."""
    expects_gaps = options.tags is Tags.SOME or options.keeps_tags
    if type(batch.layout) is not Slash or expects_gaps or (batch.token_tags >= 0).all():
        return None
    bare = int(np.argmax(batch.token_tags < 0))
    word = batch.words[batch.tokens[bare]]
    if batch.block and f"{word}{batch.layout.joiner}_".encode() in batch.block.data:
        return None
    return f"{batch.place(bare)}: {word!r} has no tag and is read as a word of its own"


def _glued(batch: Batch, options: ReadOptions) -> str | None:
    """Warn of text that is read as tokens, though its punctuation is stuck to its words."""
    has_few_tags = isinstance(batch.layout, Slash) and bool(batch.layout.only_tags)
    if (batch.layout.format != "text" and not has_few_tags) or options.tokenised:
        return None
    glued = [
        word[-1] in ".,!?" and word[:-1].isalpha() and len(word) > 2 and word not in options.known_words
        for word in batch.words
    ]
    if np.count_nonzero(np.array(glued)[batch.tokens]) <= _GLUED_SHARE * len(batch.tokens):
        return None
    word = batch.words[glued.index(True)]
    advice = "in word/TAG text, put a space before each mark" if has_few_tags else "for running prose, add --tokenize"
    return f"{batch.source}: tokens such as {word!r} are kept as given; {advice}"


def _unjoined(batch: Batch, options: ReadOptions) -> str | None:
    """Warn of text that is split at every space, though the model's words have spaces in them."""
    if not options.joins_words or batch.layout.format != "text" or options.tokenised or "_" in "".join(batch.words):
        return None
    words = [batch.words[token] for token in batch.tokens[:_UNJOINED_SAMPLE].tolist()]
    known = [pair for pair in map(" ".join, pairwise(words)) if pair in options.known_words]
    if len(known) <= _UNJOINED_SHARE * len(words):
        return None
    return f"{batch.source}: the parts of words such as {known[0]!r} are kept apart; to join them, add --tokenize"


def _unspaced(batch: Batch, options: ReadOptions) -> str | None:
    """Find text in a script without spaces, whose clauses are each read as one token."""
    if batch.running is None:
        is_split = batch.layout.holds_tags and batch.layout.format != "columns"
    else:
        is_split = options.splits_unspaced
    if is_split or options.tokenised:
        return None
    long_words = [
        word
        for word in batch.words
        if len(word) > _LONGEST_UNSPACED and not word.isascii() and word not in options.known_words
    ]
    if not len(unspaced_runs(" ".join(long_words[:_CLAUSE_SAMPLE]))):
        return None
    clauses = [word for word in long_words[:_CLAUSE_SAMPLE] if unspaced_runs(word).max(initial=0) > _LONGEST_UNSPACED]
    if not clauses:
        return None
    sampled_characters = sum(map(len, batch.words[:_UNSPACED_SAMPLE]))
    if sampled_characters > _CLAUSE_ODDS * sum(map(len, clauses)):
        return None
    example = clauses[0][:_SHOWN_CHARACTERS]
    advice = "add --tokenize" if options.splits_unspaced else "train a model on text in this script, or split it first"
    return f"{batch.source}: has no spaces between its words, so {example!r} is one token; {advice}"


def _no_break_spaces(batch: Batch, options: ReadOptions) -> str | None:
    """Find a line that is one token because its spaces are not ordinary ones."""
    layout = batch.layout
    if options.tokenised or not (isinstance(layout, Slash) or (isinstance(layout, Columns) and layout.width == 1)):
        return None
    alone_on_line = np.arange(len(batch.tokens))
    if not layout.token_per_line:
        alone_on_line = batch.offsets[:-1][np.diff(batch.offsets) == 1]
    spaced = np.array([not word.isascii() and len(word.split()) > word.count(" ") + 1 for word in batch.words])
    if batch.tags:  # a line with one tag is one token, unless the word holds the other tokens' tags
        spaced &= np.array([_TAG_AND_SPACE.search(word) is not None for word in batch.words])
    found = alone_on_line[spaced[batch.tokens[alone_on_line]]]
    if not len(found):
        return None
    place = batch.place(int(found[0]))
    return f"{place}: has only no-break spaces, so it is one token; replace them, or add --tokenize"
