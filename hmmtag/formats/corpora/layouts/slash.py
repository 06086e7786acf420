"""Text in which each word is joined to its tag, as in `fish/N`, `fish_N` or `fish<N>`."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.common.arrays import Bools, Ints, segment_ids
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan
from hmmtag.formats.corpora.answers import Answers, escaped, notes
from hmmtag.formats.corpora.blocks import Block, Syntax, line_offsets, sentence_offsets
from hmmtag.formats.corpora.layout import Batch, WriteOptions
from hmmtag.formats.corpora.line_layout import LineLayout
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import MANY_ROWS, Sample, Table, are_capitals, has_letter
from hmmtag.formats.corpora.splicing import Pieces, each, edited, interleaved
from hmmtag.formats.corpora.writing import aside_pieces, endings, note_edits
from hmmtag.formats.interned import deduplicated, equal_to, used_only

SURE_SHARE = 0.9  # of the tokens are joined to a tag, and no table can be
LIKELY_SHARE = 0.6  # which is enough if the lines are no table
_FEWEST_TAGS = 3
_JOINERS = ("/", "__", "_", "|", "=", "<")  # in order of preference; the last is closed by >
_OTHER_JOINERS = r"[\\#:~^+@*&$%§¦·‖⟨]+"
# What tagging adds in brackets, and tokens that are no words.
_EXTRAS = re.compile(r"(\[([^\[\]]+:[01]\.\d{4}|lexicon|corpus|guess|headword|=[^\[\]]*)\])+$")
_CHUNK_MARKS = r"\[|\]|={5,}"
INLINE_MARKUP = r"</?[a-zA-Z]+>"


def split_token(text: str, joiner: str) -> tuple[str, str]:
    """A word and its tag, split at the last joiner that leaves both; the tag is empty if there is none."""
    text = _EXTRAS.sub("", text) or text if text[-1] == "]" else text
    if joiner == "<":
        cut = text.rfind("<", 1, len(text) - 2) if text[-1] == ">" else -1
        return (text, "") if cut < 0 else (text[:cut], text[cut + 1 : -1])
    cut = text.rfind(joiner, 1, len(text) - 1)
    return (text, "") if cut < 0 else (text[:cut], text[cut + len(joiner) :])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Slash(LineLayout):
    """A batch's `origin` has each token's field in the block."""

    format = "slash"
    joiner: str = ""  # between a word and its tag
    labelled: bool = False  # an id or a speaker starts each line
    marks: str = ""  # a pattern for the tokens that are no words
    chunked: bool = False  # as the Penn Treebank's .pos files are

    @property
    def syntax(self) -> Syntax:
        return Syntax(aside_marks=b"<#%-")

    def blank_line(self) -> str:
        return "={5,} *" if self.chunked else super().blank_line()

    def describe(self) -> str:
        return f"word{self.joiner}TAG, a {'token' if self.token_per_line else 'sentence'} a line"

    def word_fields(self, block: Block) -> tuple[Ints, list[str], Ints, Bools]:
        """Which fields are words; the texts and ids of all fields; and by field, whether it ends a sentence."""
        texts, ids = _scan.intern(block.data, block.starts, block.ends)
        ending = equal_to(texts, ids, self.boundary)
        skipped = ending | np.repeat(block.structure, block.widths) if block.structure.any() else ending.copy()
        if self.marks:
            skipped |= np.array([bool(re.fullmatch(self.marks, text)) for text in texts], bool)[ids]
            ending = ending | np.array([text[0] == "=" or text == "</s>" for text in texts], bool)[ids] & skipped
        if self.labelled:
            skipped[block.firsts[block.filled_rows()]] = True
        return np.flatnonzero(~skipped), texts, ids, ending

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        fields, texts, ids, ending = self.word_fields(block)
        rows, (texts, ids) = segment_ids(block.firsts)[fields], used_only(texts, ids[fields])
        pairs = [split_token(text, self.joiner) for text in texts]
        tags = [tag for _, tag in pairs]
        if self.token_per_line and not self.chunked:
            message = "several tokens stand on a line, unlike elsewhere; if a word has a space in it, use columns"
            block.require(block.widths[rows] > 1, rows, message)
        if options.tags is Tags.ALL and "" in tags:
            bare = np.array([not tag for tag in tags])[ids]
            block.require(bare, rows, _fault(texts[ids[bare.argmax()]], self.joiner))
        breaks = (block.widths == 0) | block.breaking if self.token_per_line else np.ones(len(block.widths), bool)
        if self.chunked and "." in tags:  # there, a blank line may also stand inside a sentence
            finished = np.array([tag in (".", "''", ")", '"', ":") for tag in tags])[ids]
            breaks &= np.append(True, finished)[np.searchsorted(rows, np.arange(len(breaks)))] | block.breaking
        groups = np.cumsum(breaks)[rows] + (np.cumsum(ending)[fields] if ending.any() else 0)
        kept, offsets = sentence_offsets(block, groups, rows)
        offsets = offsets if self.token_per_line else line_offsets(block, rows[kept], offsets)
        words = used_only(*deduplicated([word for word, _ in pairs], ids[kept]))
        return replace(
            self.batch_of(block, words, used_only(tags, ids[kept]), rows[kept], offsets), origin=fields[kept]
        )

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return self._written(batch, answers, mirrored=True)

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return (batch.layout if isinstance(batch.layout, Slash) else Slash())._written(batch, answers, mirrored=False)

    def _written(self, batch: Batch, answers: Answers, mirrored: bool) -> bytes:
        block = batch.block
        if batch.running:
            batch = replace(batch, words=[word.replace(" ", "_") for word in batch.words])
        if " " in "".join(batch.words):
            spaced = next(word for word in batch.words if " " in word)
            place = batch.place(int(np.argmax(batch.tokens == batch.words.index(spaced))))
            raise HmmtagError(
                f"{place}: {spaced!r} has a space in it, "
                "so word/TAG would split it; use --output-format columns, conllu or jsonl"
            )
        joiner = self.joiner if mirrored and self.joiner else "/"
        tags = [
            joiner + tag.replace(" ", "-" if "_" in joiner else "_") + ">" * (joiner == "<") for tag in answers.tags
        ]
        parts: list[Pieces] = [(batch.words, batch.tokens), (tags, answers.token_tags)]
        for name, (values, ids) in answers.extras.items():
            parts.append(([f"[={escaped(text)}]" if name == "lemma" else f"[{text}]" for text in values], ids))
        in_place = self.token_per_line or self.labelled or self.marks or (block and block.has_asides)
        if block and isinstance(batch.layout, Slash) and in_place and (mirrored or not self.token_per_line):
            texts = interleaved([*parts, (["\n"], np.zeros(len(batch.tokens), int))]).decode().split("\n")[:-1]
            edit = block.starts[batch.origin], block.ends[batch.origin], each(texts)
            return edited(block.data, [*note_edits(batch, block, answers), edit])
        # An empty sentence is a blank line, written after the sentence before it.
        filled = np.flatnonzero(np.diff(batch.offsets))
        blanks = np.zeros(len(batch), int)
        blanks[filled] = np.diff(filled, append=len(batch)) - 1
        ends: Pieces = [" ", "\n"], np.zeros(len(batch.tokens), np.int8)
        ends[1][batch.offsets[filled + 1] - 1] = 1
        if answers.nbest or answers.predictions or blanks.any():
            ends = endings(
                batch, " ", ["\n" + notes(answers, at, "%%") + "\n" * count for at, count in enumerate(blanks.tolist())]
            )
        leading, trailing = aside_pieces(batch)
        return b"\n" * int(filled[0] if len(filled) else len(batch)) + interleaved([*leading, *parts, ends]) + trailing


def candidate(sample: Sample) -> tuple[Slash, float]:
    """The likeliest way in which these lines join words to tags, and the share of tokens that it credibly explains."""
    options, lines = sample.options, sample.fields
    tokens = {token for cells in lines for token in cells}
    marks = [_CHUNK_MARKS] * ({"[", "]"} <= tokens or any(re.fullmatch("={5,}", token) for token in tokens))
    marks += [INLINE_MARKUP] * sample.has_inline_markup
    if marks:
        lines = [kept for cells in lines if (kept := [c for c in cells if not re.fullmatch("|".join(marks), c)])]
    found = []
    for joiner in [options.joiner] if options.joiner else _JOINERS:
        labelled = options.tags is not Tags.SOME and _are_labelled(sample, lines, joiner)
        words = [token for cells in lines for token in cells[labelled:]]
        found.append((_share(sample, words, joiner), joiner, labelled))
    share, joiner, labelled = max(found, key=lambda item: round(item[0], 1) if item[0] >= SURE_SHARE else item[0])
    boundary = f"###{joiner}###"
    single = sum(len(cells) == 1 for cells in sample.fields) >= SURE_SHARE * len(sample.rows)
    per_line = single and (boundary in sample.rows or sample.in_blocks or len(sample.rows) > MANY_ROWS)
    chunked = _CHUNK_MARKS in marks
    layout = Slash(joiner=joiner, boundary=boundary, labelled=labelled, marks="|".join(marks), chunked=chunked)
    return replace(layout, token_per_line=per_line or chunked), share


def _are_labelled(sample: Sample, lines: Table, joiner: str) -> bool:
    """Whether an id or a speaker stands before each sentence."""
    tabbed = all("\t" in row for row in sample.rows)
    fewest = 2 if tabbed and lines and len(lines[0]) > 2 else 3
    return (tabbed or len(lines) > 1) and all(
        len(cells) >= fewest and _is_label(cells[0], joiner, tabbed, cells[1]) for cells in lines
    )


def _is_label(first: str, joiner: str, tabbed: bool, second: str) -> bool:
    looks_so = tabbed or first[-1] in ":>]" or any(map(str.isdigit, first))
    first_tag, following = split_token(first, joiner)[1], split_token(second, joiner)[1]
    untagged = (
        not first_tag or (tabbed and not has_letter(first_tag)) or (first_tag.isdigit() and not following.isdigit())
    )
    return looks_so and untagged and bool(following)


def _share(sample: Sample, tokens: list[str], joiner: str) -> float:
    options = sample.options
    if f"###{joiner}###" in tokens:
        return 1.0
    joined = [token for token in tokens if joiner in token[1:-1] and "://" not in token[:10]]
    tags = [tag for token in joined if token not in options.known_words and (tag := split_token(token, joiner)[1])]
    found = len(tags) / max(1, len(tokens))
    # TCP/IP and max_size look the same, so a lone token counts only if its tag is known, or wanted.
    capitals = are_capitals(tags) and (options.needs_tags or len(tags) >= _FEWEST_TAGS - (not are_capitals(joined)))
    lettered = len(tags) >= _FEWEST_TAGS and 2 * sum(map(has_letter, tags)) >= len(tags)
    credible = capitals or sample.are_known_tags(tags) or (found >= SURE_SHARE and (lettered or options.needs_tags))
    return found if credible or options.joiner or (options.needs_tags and joiner == "/") else 0.0


def refuse_leftovers(sample: Sample, joiner: str | None) -> None:
    """Stop if most words, as read with this joiner or as plain text, would still have a tag or a lemma in them."""
    name, tokens = sample.name, [token for cells in sample.fields for token in cells if has_letter(token)]
    words = [split_token(token, joiner)[0] if joiner else token for token in tokens]
    pattern = rf"({_OTHER_JOINERS}|[/_|=]+).+" if joiner else rf"({_OTHER_JOINERS})[A-Z][A-Z\d$]*"
    left = [found for word in words if (found := re.fullmatch(rf".+?{pattern}", word)) and "://" not in word]
    if sample.options.joiner or len(left) < max(_FEWEST_TAGS, SURE_SHARE * len(words)):
        return
    if joiner:
        raise HmmtagError(
            f"{name}: tokens such as {tokens[0][:40]!r} have three parts, so {words[0][:40]!r} would be the word; "
            f"put the parts in columns and give --tag-column, or give --joiner '{joiner}' if that is right"
        )
    raise HmmtagError(
        f"{name}: tokens such as {left[0][0][:40]!r} seem to hold their tags; give --joiner '{left[0][1]}', "
        "or --format text if they are plain words"
    )


def _fault(token: str, joiner: str) -> str:
    if token.startswith(joiner) and len(token) > len(joiner):
        return f"{token[:40]!r} has a tag but no word before it; join the two, or use columns"
    if token.endswith(joiner):
        return f"{token[:40]!r} has no tag after its {joiner}; add one (_ if unknown)"
    return f"{token[:40]!r} has no {joiner}TAG; add one (_ if unknown), or use columns if a word has a space in it"
