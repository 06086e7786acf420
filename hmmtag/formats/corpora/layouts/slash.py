"""Text in which each word is joined to its tag, as in `fish/N`, `fish_N` or `fish<N>`."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from hmmtag.common.arrays import Bools, Ints, appended, segment_ids
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.answers import Answers, escaped, notes
from hmmtag.formats.corpora.blocks import Block, Syntax, line_offsets, sentence_offsets
from hmmtag.formats.corpora.layout import Batch, WriteOptions
from hmmtag.formats.corpora.line_layout import LineLayout
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import FEWEST_TO_RECUR, MANY_ROWS, Sample, Table, are_capitals, has_letter
from hmmtag.formats.corpora.splicing import Pieces, each, edited, interleaved
from hmmtag.formats.corpora.writing import aside_pieces, endings, note_edits
from hmmtag.formats.interned import deduplicated, equal_to, used_only

SURE_SHARE = 0.9  # of the tokens are joined to a tag, and no table can be
LIKELY_SHARE = 0.6  # which is enough if the lines are no table
_FEWEST_TAGS = 3
_SCHEME_LENGTH = 10  # characters, within which a web address has its ://
_SHOWN = 40  # characters of a token, in a message
_FINAL_TAGS = (".", "''", ")", '"', ":")  # in the Penn Treebank, a sentence may end with these
_JOINERS = ("/", "__", "_", "|", "=", "<")  # in order of preference; the last is closed by >
_OTHER_JOINERS = r"[\\#:~^+@*&$%§¦·‖⟨]+"
# What tagging adds in brackets, and tokens that are no words.
_EXTRAS = re.compile(r"(\[([^\[\]]+:[01]\.\d{4}|[01]\.\d{3}|lexicon|corpus|guess|headword|=[^\[\]]*)\])+$")
_CHUNK_MARKS = r"\[|\]|={5,}"
INLINE_MARKUP = r"</?[a-zA-Z]+>"


def split_token(text: str, joiner: str) -> tuple[str, str]:
    """Return a word and its tag, split at the last joiner that leaves both. The tag is empty if there is none."""
    if text[-1] == "]":
        text = _EXTRAS.sub("", text) or text
    if joiner == "<":
        cut = text.rfind("<", 1, len(text) - 2)
        if cut > 0 and text[-1] == ">":
            return text[:cut], text[cut + 1 : -1]
    else:
        cut = text.rfind(joiner, 1, len(text) - 1)
        if cut > 0:
            return text[:cut], text[cut + len(joiner) :]
    return text, ""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Slash(LineLayout):
    """The layout of word/TAG text. In its batches, `origin` has each token's field in the block."""

    format = "slash"
    understands: ClassVar[Sequence[str]] = ("joiner", "skip-bad")
    joiner: str = ""  # between a word and its tag
    labelled: bool = False  # an id or a speaker starts each line
    marks: str = ""  # a pattern for the tokens that are no words
    chunked: bool = False  # as the Penn Treebank's .pos files are
    only_tags: Container[str] | None = None  # in text with few tags, so that `and/or` stays a word

    @property
    def syntax(self) -> Syntax:
        return Syntax(aside_marks=b"<#%-")

    def blank_line(self) -> str:
        return "={5,} *" if self.chunked else super().blank_line()

    def describe(self) -> str:
        return f"word{self.joiner}TAG, a {'token' if self.token_per_line else 'sentence'} a line"

    def word_fields(self, block: Block) -> tuple[Ints, list[str], Ints, Bools]:
        """Return the fields that are words; the texts and ids of all fields; and whether each ends a sentence."""
        texts, ids = _scan.intern(block.data, block.starts, block.ends)
        ending = equal_to(texts, ids, self.boundary)
        skipped = ending.copy()
        if block.structure.any():
            skipped |= np.repeat(block.structure, block.widths)
        if self.marks:
            skipped |= np.array([bool(re.fullmatch(self.marks, text)) for text in texts], bool)[ids]
            is_closing = np.array([text[0] == "=" or text == "</s>" for text in texts], bool)[ids]
            ending = ending | (is_closing & skipped)
        if self.labelled:
            skipped[block.firsts[block.filled_rows()]] = True
        return np.flatnonzero(~skipped), texts, ids, ending

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        fields, texts, ids, ending = self.word_fields(block)
        rows = segment_ids(block.firsts)[fields]
        texts, ids = used_only(texts, ids[fields])
        pairs = [split_token(text, self.joiner) for text in texts]
        if self.only_tags:
            pairs = [pair if pair[1] in self.only_tags else (text, "") for pair, text in zip(pairs, texts, strict=True)]
        words = [word for word, _ in pairs]
        tags = [tag for _, tag in pairs]
        if self.token_per_line and not self.chunked:
            message = "several tokens stand on a line, unlike elsewhere; if a word has a space in it, use columns"
            block.require(block.widths[rows] > 1, rows, message)
        if options.tags is Tags.ALL and "" in tags:
            bare = np.array([not tag for tag in tags])[ids]
            block.require(bare, rows, _fault(texts[ids[bare.argmax()]], self.joiner))

        sentence_numbers = np.cumsum(self._opening_lines(block, rows, tags, ids), dtype=np.int64)[rows]
        if ending.any():
            sentence_numbers += np.cumsum(ending)[fields]
        kept, offsets = sentence_offsets(block, sentence_numbers, rows)
        if not self.token_per_line:
            offsets = line_offsets(block, rows[kept], offsets)
        word_column = used_only(*deduplicated(words, ids[kept]))
        tag_column = used_only(tags, ids[kept])
        batch = self.batch_of(block, word_column, tag_column, rows[kept], offsets)
        return replace(batch, origin=fields[kept])

    def _opening_lines(self, block: Block, rows: Ints, tags: list[str], ids: Ints) -> Bools:
        """Return, by line, whether a new sentence starts there. `rows` and `ids` give each token's line and tag."""
        breaks: Bools = np.ones(len(block.widths), bool)
        if self.token_per_line:
            breaks = (block.widths == 0) | block.breaking
        if self.chunked and "." in tags:  # there, a blank line may also stand inside a sentence
            is_final = np.array([tag in _FINAL_TAGS for tag in tags])[ids]
            tokens_before = np.searchsorted(rows, np.arange(len(breaks)))
            follows_final = appended(True, is_final)[tokens_before]
            breaks &= follows_final | block.breaking
        return breaks

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return self._written(batch, answers, mirrored=True)

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        layout = batch.layout if isinstance(batch.layout, Slash) else Slash()
        return layout._written(batch, answers, mirrored=False)

    def _written(self, batch: Batch, answers: Answers, mirrored: bool) -> bytes:
        """Return the tagged text. If `mirrored`, it keeps the input's joiner and its lines."""
        if batch.running:
            batch = replace(batch, words=[word.replace(" ", "_") for word in batch.words])
        _refuse_spaces(batch)
        joiner = self.joiner if mirrored and self.joiner else "/"
        parts = _token_parts(batch, answers, joiner)
        block = batch.block
        if block and isinstance(batch.layout, Slash) and self._writes_in_place(block, mirrored):
            return _written_in_place(batch, block, answers, parts)
        return _written_anew(batch, answers, parts)

    def _writes_in_place(self, block: Block, mirrored: bool) -> bool:
        """Whether the input's lines have something to keep besides their tokens."""
        if self.token_per_line:
            return mirrored
        return bool(self.labelled or self.marks or block.has_asides)


def _refuse_spaces(batch: Batch) -> None:
    if " " not in "".join(batch.words):
        return
    spaced = next(word for word in batch.words if " " in word)
    place = batch.place(int(np.argmax(batch.tokens == batch.words.index(spaced))))
    raise HmmtagError(
        f"{place}: {spaced!r} has a space in it, "
        "so word/TAG would split it; use --output-format columns, conllu or jsonl"
    )


def _token_parts(batch: Batch, answers: Answers, joiner: str) -> list[Pieces]:
    """Return what is written for each token: its word, its tag, and any extras in brackets."""
    for_space = "-" if "_" in joiner else "_"
    closer = ">" if joiner == "<" else ""
    tags = [joiner + tag.replace(" ", for_space) + closer for tag in answers.tags]
    parts: list[Pieces] = [(batch.words, batch.tokens), (tags, answers.token_tags)]
    for name, (values, ids) in answers.extras.items():
        texts = [f"[={escaped(text)}]" if name == "lemma" else f"[{text}]" for text in values]
        parts.append((texts, ids))
    return parts


def _written_in_place(batch: Batch, block: Block, answers: Answers, parts: list[Pieces]) -> bytes:
    line_ends: Pieces = ["\n"], np.zeros(len(batch.tokens), int)
    tokens = interleaved([*parts, line_ends]).decode().split("\n")[:-1]
    edit = block.starts[batch.origin], block.ends[batch.origin], each(tokens)
    return edited(block.data, [*note_edits(batch, block, answers), edit])


def _written_anew(batch: Batch, answers: Answers, parts: list[Pieces]) -> bytes:
    """Write a sentence a line. An empty sentence is a blank line, which goes with the sentence before it."""
    filled = np.flatnonzero(np.diff(batch.offsets))
    first_blanks = int(filled[0]) if len(filled) else len(batch)
    blanks_after = np.zeros(len(batch), int)
    blanks_after[filled] = np.diff(filled, append=len(batch)) - 1
    if answers.nbest or answers.predictions or blanks_after.any():
        closings = ["\n" + notes(answers, at, "%%") + "\n" * count for at, count in enumerate(blanks_after.tolist())]
        ends = endings(batch, " ", closings)
    else:
        is_last = np.zeros(len(batch.tokens), np.int8)
        is_last[batch.offsets[filled + 1] - 1] = 1
        ends = [" ", "\n"], is_last
    leading, trailing = aside_pieces(batch)
    return b"\n" * first_blanks + interleaved([*leading, *parts, ends]) + trailing


class _Reading(NamedTuple):
    """One way to read a sample."""

    joiner: str
    labelled: bool
    share: float  # of the tokens, that it explains

    @property
    def rank(self) -> float:
        """The share, but rounded if it is high, so that a near tie goes to the preferred joiner."""
        return round(self.share, 1) if self.share >= SURE_SHARE else self.share


def candidate(sample: Sample) -> tuple[Slash, float]:
    """Return the likeliest way in which these lines join words to tags, and the share of tokens that it explains."""
    patterns = _mark_patterns(sample)
    marks = "|".join(patterns)
    lines = sample.fields
    if marks:
        unmarked = [[cell for cell in cells if not re.fullmatch(marks, cell)] for cells in lines]
        lines = [cells for cells in unmarked if cells]
    joiners = [sample.options.joiner] if sample.options.joiner else _JOINERS
    readings = [_reading(sample, lines, joiner) for joiner in joiners]
    best = max(readings, key=lambda reading: reading.rank)

    boundary = _boundary(best.joiner)
    chunked = _CHUNK_MARKS in patterns
    mostly_single = sum(len(cells) == 1 for cells in sample.fields) >= SURE_SHARE * len(sample.rows)
    per_line = mostly_single and (boundary in sample.rows or sample.in_blocks or len(sample.rows) > MANY_ROWS)
    layout = Slash(
        joiner=best.joiner,
        boundary=boundary,
        labelled=best.labelled,
        marks=marks,
        chunked=chunked,
        shows_tags=True,
        token_per_line=per_line or chunked,
    )
    return layout, best.share


def with_few_tags(sample: Sample) -> Slash | None:
    """Return the layout of text of which the user says that it has some tags, if it has any of the model's."""
    known = {part for tag in sample.options.known_tags for part in (tag, tag.partition("|")[0])}
    tokens = {token for cells in sample.fields for token in cells if token not in sample.options.known_words}
    for joiner in _JOINERS:
        if any(split_token(token, joiner)[1] in known for token in tokens):
            return Slash(joiner=joiner, boundary=_boundary(joiner), only_tags=known)
    return None


def _boundary(joiner: str) -> str:
    """Return the token that some corpora put between sentences."""
    return f"###{joiner}###"


def _mark_patterns(sample: Sample) -> list[str]:
    """Return patterns for the kinds of token in the sample that are no words."""
    tokens = {token for cells in sample.fields for token in cells}
    patterns = []
    if {"[", "]"} <= tokens or any(re.fullmatch("={5,}", token) for token in tokens):
        patterns.append(_CHUNK_MARKS)
    if sample.has_inline_markup:
        patterns.append(INLINE_MARKUP)
    return patterns


def _reading(sample: Sample, lines: Table, joiner: str) -> _Reading:
    labelled = not sample.presumes_gaps and _are_labelled(sample, lines, joiner)
    first = 1 if labelled else 0
    tokens = [token for cells in lines for token in cells[first:]]
    return _Reading(joiner, labelled, _share(sample, tokens, joiner))


def _are_labelled(sample: Sample, lines: Table, joiner: str) -> bool:
    """Whether an id or a speaker stands before each sentence."""
    tabbed = all("\t" in row for row in sample.rows)
    if not tabbed and len(lines) <= 1:
        return False
    # A label and one token could be a row of a table, unless the first line shows that they are not.
    fewest = 2 if tabbed and lines and len(lines[0]) > 2 else 3
    return all(len(cells) >= fewest and _is_label(cells[0], joiner, tabbed, cells[1]) for cells in lines)


def _is_label(first: str, joiner: str, tabbed: bool, second: str) -> bool:
    """Whether a line's first token looks like a label and has no real tag, though the second has one."""
    looks_so = tabbed or first[-1] in ":>]" or any(map(str.isdigit, first))
    _, first_tag = split_token(first, joiner)
    _, second_tag = split_token(second, joiner)
    if not looks_so or not second_tag:
        return False
    if not first_tag or (tabbed and not has_letter(first_tag)):
        return True
    return first_tag.isdigit() and not second_tag.isdigit()


def _share(sample: Sample, tokens: list[str], joiner: str) -> float:
    """Return the share of tokens that this joiner joins to a tag, or zero if those are not credible as tags."""
    options = sample.options
    if _boundary(joiner) in tokens:
        return 1.0
    joined = [token for token in tokens if joiner in token[1:-1] and "://" not in token[:_SCHEME_LENGTH]]
    pairs = [split_token(token, joiner) for token in joined if token not in options.known_words]
    tags = [tag for _, tag in pairs if tag]
    share = len(tags) / max(1, len(tokens))
    if options.joiner or (sample.presumes_tags and joiner == "/") or sample.are_known_tags(tags):
        return share

    # TCP/IP and max_size look like tagged words, so a lone token counts only if its tag is known, or wanted.
    fewest = _FEWEST_TAGS if are_capitals(joined) else _FEWEST_TAGS - 1
    if are_capitals(tags) and (sample.presumes_tags or len(tags) >= fewest):
        return share
    # So do he/she and and/or. Tags in lower case recur, and are no words.
    mostly_lettered = 2 * sum(map(has_letter, tags)) >= len(tags)
    recur = len(tags) >= FEWEST_TO_RECUR and 2 * len(set(tags)) <= len(tags) and not sample.are_known_words(tags)
    if share >= SURE_SHARE and (sample.presumes_tags or (mostly_lettered and recur)):
        return share
    return 0.0


def refuse_leftovers(sample: Sample, joiner: str | None) -> None:
    """Stop if most words, as read with this joiner or as plain text, would still have a tag or a lemma in them."""
    name = sample.name
    tokens = [token for cells in sample.fields for token in cells if has_letter(token)]
    if joiner:
        words = [split_token(token, joiner)[0] for token in tokens]
        pattern = rf".+?(?P<joiner>{_OTHER_JOINERS}|[/_|=]+).+"
    else:
        words = tokens
        pattern = rf".+?(?P<joiner>{_OTHER_JOINERS})[A-Z][A-Z\d$]*"
    matches = [re.fullmatch(pattern, word) for word in words if "://" not in word]
    left = [match for match in matches if match]
    if sample.options.joiner or len(left) < max(_FEWEST_TAGS, SURE_SHARE * len(words)):
        return
    if joiner:
        raise HmmtagError(
            f"{name}: tokens such as {tokens[0][:_SHOWN]!r} have three parts, "
            f"so {words[0][:_SHOWN]!r} would be the word; "
            f"put the parts in columns and give --tag-column, or give --joiner '{joiner}' if that is right"
        )
    example = left[0]
    raise HmmtagError(
        f"{name}: tokens such as {example.string[:_SHOWN]!r} seem to hold their tags; "
        f"give --joiner '{example['joiner']}', or --format text if they are plain words"
    )


def _fault(token: str, joiner: str) -> str:
    if token.startswith(joiner) and len(token) > len(joiner):
        return f"{token[:_SHOWN]!r} has a tag but no word before it; join the two, or use columns"
    if token.endswith(joiner):
        return f"{token[:_SHOWN]!r} has no tag after its {joiner}; add one (_ if unknown)"
    return f"{token[:_SHOWN]!r} has no {joiner}TAG; add one (_ if unknown), or use columns if a word has a space in it"
