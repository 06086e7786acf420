"""Text in which each word is joined to its tag, as in `fish/N`."""

import numpy as np

from hmmtag.common.arrays import owners, run_starts, starts_of
from hmmtag.errors import HmmtagError
from hmmtag.formats import _scan

from .answers import Answers, endings, note_edits, notes
from .blocks import Batch, Block, batch_of, deduplicated, equal_to, used_only
from .layout import Layout, Tags
from .sample import MANY_ROWS, Sample, are_capitals, has_letter
from .splicing import Pieces, each, edited, interleaved

SURE_SHARE = 0.9  # of the tokens are joined to a tag, and no table can be
LIKELY_SHARE = 0.6  # which is enough if the lines are no table
_FEWEST_TAGS = 3


def likeliest_joiner(sample: Sample) -> tuple[str, float]:
    """The character likeliest to join words to tags, and the share of tokens that it credibly does so in."""
    options, tokens = sample.options, [token for cells in sample.fields for token in cells]

    def share(joiner: str) -> float:
        if f"###{joiner}###" in tokens:
            return 1.0
        joined = [token for token in tokens if joiner in token[1:-1] and "://" not in token[:10]]
        tags = [token[token.rfind(joiner, 1, -1) + 1 :] for token in joined if token not in options.known_words]
        found = len(tags) / max(1, len(tokens))
        # TCP/IP and max_size look the same, so a lone token counts only if its tag is known, or wanted.
        capitals = are_capitals(tags) and (options.needs_tags or len(tags) >= _FEWEST_TAGS - (not are_capitals(joined)))
        lettered = len(tags) >= _FEWEST_TAGS and 2 * sum(map(has_letter, tags)) >= len(tags)
        credible = capitals or sample.are_known_tags(tags) or (found >= SURE_SHARE and (lettered or options.needs_tags))
        return found if credible or (options.needs_tags and joiner == "/") else 0.0

    return max(((joiner, share(joiner)) for joiner in "/_"), key=lambda found: found[1])


def layout_of(sample: Sample, joiner: str) -> Layout:
    boundary, rows = f"###{joiner}###", sample.rows
    single = sum(len(cells) == 1 for cells in sample.fields) >= SURE_SHARE * len(rows)
    per_line = single and (boundary in rows or sample.in_blocks or len(rows) > MANY_ROWS)
    return Layout("slash", joiner=joiner, token_per_line=per_line, boundary=boundary)


def parse(block: Block, wanted: Tags) -> Batch:
    layout = block.layout
    texts, ids = _scan.intern(block.data, block.starts, block.ends)
    rows, filled = owners(block.firsts), block.filled_rows()
    comments = np.zeros(len(block.widths), bool)
    comments[filled] = block.begins_with(filled, b"%% ") | block.begins_with(filled, b"-DOCSTART-")
    boundaries = equal_to(texts, ids, layout.boundary)
    kept = ~boundaries & ~comments[rows]
    if layout.token_per_line:
        message = (
            "several tokens stand on a line in a file with one token a line; if a word has a space in it, use columns"
        )
        block.require((block.widths > 1) & ~comments, np.arange(len(comments)), message)
    breaks = block.widths == 0 if layout.token_per_line else np.ones(len(comments), bool)
    groups = (np.cumsum(breaks)[rows] + np.cumsum(boundaries))[kept]
    rows, (texts, ids) = rows[kept], used_only(texts, ids[kept])
    pairs = [split_token(text, layout.joiner) for text in texts]
    tags = [tag for _, tag in pairs], ids
    if wanted is Tags.ALL and "" in tags[0]:
        bare = tags[0].index("")
        raise block.error(
            int(rows[np.argmax(ids == bare)]),
            f"{texts[bare][:40]!r} has no {layout.joiner}TAG; add one (_ if unknown), "
            "or use columns if a word has a space in it",
        )
    offsets = run_starts(groups) if len(groups) else np.zeros(1, np.int64)
    if not layout.token_per_line:  # a blank line is an empty sentence, so that it is written back
        offsets = np.sort(np.append(offsets, starts_of(kept)[block.firsts[:-1][block.widths == 0]]))
    return batch_of(block, deduplicated([word for word, _ in pairs], ids), tags, rows, offsets)


def split_token(text: str, joiner: str) -> tuple[str, str]:
    """A word and its tag, split at the last joiner that leaves both; the tag is empty if there is none."""
    cut = text.rfind(joiner, 1, len(text) - 1)
    return (text, "") if cut < 0 else (text[:cut], text[cut + 1 :])


def write(batch: Batch, answers: Answers, mirrored: bool) -> bytes:
    layout = batch.layout
    spaced = next((word for word in batch.words if " " in word), None)
    if spaced:
        raise HmmtagError(
            f"{batch.place(int(np.argmax(batch.tokens == batch.words.index(spaced))))}: {spaced!r} has a space in it, "
            "so word/TAG would split it; use --output-format columns, conllu or jsonl"
        )
    joiner = layout.joiner if mirrored and layout.joiner else "/"
    tags = [joiner + tag.replace(" ", "-" if joiner == "_" else "_") for tag in answers.tags]
    parts: list[Pieces] = [(batch.words, batch.tokens), (tags, answers.token_tags)]
    parts += [each([f"[{text}]".replace(" ", "_") for text in texts]) for texts in answers.extras.values()]
    if mirrored and layout.token_per_line and batch.block:
        fields = batch.block.firsts[batch.lines - batch.block.first_line]
        texts = interleaved([*parts, (["\n"], np.zeros(len(fields), int))]).decode().split("\n")[:-1]
        edit = batch.block.starts[fields], batch.block.ends[fields], each(texts)
        return edited(batch.block.data, [*note_edits(batch, batch.block, answers), edit])
    # An empty sentence is a blank line, written after the sentence before it.
    filled = np.flatnonzero(np.diff(batch.offsets))
    blanks = np.zeros(len(batch), int)
    blanks[filled] = np.diff(filled, append=len(batch)) - 1
    noted = answers.nbest or answers.predictions
    after = [
        "\n" + (notes(answers, index, "%%") if noted else "") + "\n" * count
        for index, count in enumerate(blanks.tolist())
    ]
    return b"\n" * int(filled[0] if len(filled) else len(batch)) + interleaved([*parts, endings(batch, " ", after)])
