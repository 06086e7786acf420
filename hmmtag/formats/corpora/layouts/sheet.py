"""`review`'s sheet of sentences to check: a row a token. Its checked sentences are a tagged corpus."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.common.sentences import batch_from
from hmmtag.common.tag_matching import refuse_if_mistyped
from hmmtag.common.text import sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.interned import Column, deduplicated
from hmmtag.formats.prose.running import Range
from hmmtag.formats.tables.grid import Grid, grids_in, header_in, name_of, read_grids

from .sheet_cells import UNKNOWN, Tagged, lemmas_in, spelled_in_full, split_in, tags_in, with_tags

# The columns, with their widths. An edit to a guess shows beside the original one.
WIDTHS = {
    "sentence_id": 11,
    "word": 20,
    "guess": 14,
    "confidence": 11,
    "tag": 14,
    "lemma": 18,
    "checked": 9,
    "lemma guess": 18,
    "gloss": 36,
    "token_id": 9,
    "original guess": 14,
    "original lemma": 14,
    "translation": 100,
}
_ONLY_GIVEN_OUT = ("gloss", "original lemma", "translation")
HEADER = tuple(title for title in WIDTHS if title not in _ONLY_GIVEN_OUT)  # of the person's own file

_NEEDED = ("sentence_id", "word", "guess", "tag", "checked")
_ONLY_IN_SHEETS = {"guess", "confidence", "checked", "lemmaguess", "originalguess"}
# What an unticked box or a refusal looks like, in the languages that spreadsheets are mostly used in.
_NO_MARK = {
    *("", "0", "0.0", "-", "–", "?", "☐", "n", "no", "not", "not yet", "todo", "to do", "unchecked", "na", "n/a"),
    *("false", "falsch", "faux", "falso", "onwaar", "falsk", "falskt", "epätosi", "fałsz", "nepravda", "hamis"),
    *("yanlış", "ложь", "nein", "non", "não", "nee", "nej", "nei", "ei", "nie", "ne", "nem", "hayır", "нет"),
}
_SHIFTED_SHARE, _OWN_SHARE = 0.7, 0.35  # of a sentence's tags are the guesses of the next row, and of their own
_SHORTEST_SHIFTED, _FEWEST_SHIFTED = 3, 10  # typed tags in such a sentence, and in all of them


class SheetRow(NamedTuple):
    word: str
    guess: str
    confidence: float | None = None
    lemma_guess: str = ""
    tag: str = ""  # these two are the person's
    lemma: str = ""
    line: int = 0
    gloss: str = ""

    @property
    def guessed(self) -> list[Tagged]:
        return split_in(self.guess) or [(self.word, self.guess)]

    @property
    def gold(self) -> list[Tagged]:
        """The token's words and tags. An empty tag accepts the guess."""
        if self.tag == UNKNOWN:
            return [(word, UNKNOWN) for word, _ in self.guessed]
        return split_in(self.tag) or ([(self.word, self.tag)] if self.tag else self.guessed)

    @property
    def lemmas(self) -> list[str]:
        """Those that the person gave, by word."""
        return lemmas_in(self.lemma, len(self.gold))


class SheetSentence(NamedTuple):
    name: str  # its sentence_id
    rows: list[SheetRow]
    is_checked: bool = False
    translation: str = ""

    @property
    def tokens(self) -> tuple[str, ...]:
        return tuple(row.word for row in self.rows)

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(word for word, _ in gold_of(self.rows))


def cells_in(sentence: SheetSentence, titles: Sequence[str]) -> Iterator[list[str | float]]:
    """Yield the sentence's rows, with a cell for each title. It is empty in a column of the person's own."""
    for number, row in enumerate(sentence.rows, 1):
        cells: dict[str, str | float] = {
            "sentenceid": int(sentence.name) if sentence.name.isdecimal() else sentence.name,
            "word": row.word,
            "guess": row.guess,
            "confidence": "" if row.confidence is None else round(row.confidence, 2),
            "tag": row.tag,
            "lemma": row.lemma,
            "checked": "x" if sentence.is_checked and number == 1 else "",
            "lemmaguess": row.lemma_guess,
            "gloss": row.gloss,
            "tokenid": number,
            "originalguess": row.guess,
            "originallemma": row.lemma_guess,
            "translation": sentence.translation if number == 1 else "",
        }
        yield [cells.get(name_of(title), "") for title in titles]


def is_header(names: Sequence[str]) -> bool:
    """A header that was partly retyped counts too, so that the sheet is never taken for some other table."""
    has_ids = not {"sentenceid", "tokenid"}.isdisjoint(names)
    return set(names) >= set(map(name_of, _NEEDED)) or len(_ONLY_IN_SHEETS.intersection(names)) + has_ids >= 3


def read_sheet(
    name: str, encoding: str | None = None, known_tags: Collection[str] = (), is_learnt: bool = False
) -> list[SheetSentence] | None:
    """Return all the sentences of a file, or None if it is no sheet of sentences."""
    grids = read_grids(name, encoding, is_header)
    return sentences_in(grids, name, known_tags, is_learnt) if grids else None


class _Token(NamedTuple):
    sentence: str
    number: float  # a row that was inserted has a fraction
    row: SheetRow
    is_marked: bool


def sentences_in(grids: Sequence[Grid], name: str, known_tags: Collection[str], is_learnt: bool) -> list[SheetSentence]:
    """Return all of a sheet's sentences, even if its rows were sorted.

    One that `is_learnt` from must have no tag that seems mistyped or pasted a row off.
    """
    sentences = [found for grid in grids for found in _sentences(_tokens(grid, name, known_tags, is_learnt), name)]
    if is_learnt:
        _refuse_shifted(sentences, name)
    return sentences


def _tokens(grid: Grid, name: str, known_tags: Collection[str], is_learnt: bool) -> Iterator[_Token]:
    if lacking := [title for title in _NEEDED if name_of(title) not in grid.names]:
        raise HmmtagError(f"{name}: is a sheet of sentences whose header lacks {sample(lacking)}; type that back in")
    records = [(line, _record(grid, cells, f"{name}:{line}")) for line, cells in grid.rows]
    guesses = {record["originalguess"] or record["guess"] for _, record in records}
    tags = {*(tag for guess in guesses for tag in tags_in(guess)), *known_tags}
    sentence, number = "", 0.0
    for line, record in records:
        asked = record["originalguess"] or record["guess"]
        typed = record["tag"] or (record["guess"] if record["guess"] != asked else "")
        if not (record["word"] or asked or typed or record["lemma"]):  # a note or a mark was filled down
            continue
        if record["sentenceid"] not in ("", sentence):
            sentence, number = record["sentenceid"], 0
        if not record["word"] and not asked:
            raise HmmtagError(f"{name}:{line}: has a tag but no word; if the tags were pasted a row off, move them")
        if not record["word"] or not sentence:
            absent = "word" if sentence else "sentence_id"
            raise HmmtagError(f"{name}:{line}: has no {absent}; put it back, or delete the sentence's rows")
        if not (asked or typed):
            raise HmmtagError(f"{name}:{line}: has neither a guess nor a tag; type one, or {UNKNOWN} if it is unknown")

        place = f"{name}:{line}"
        tag = with_tags(spelled_in_full(typed, asked, tags, place), partial(_typed_tag, tags, is_learnt, place))
        number = int(record["tokenid"]) if record["tokenid"].isdecimal() else number + 0.001
        lemma_guess = record.get("originallemma") or record["lemmaguess"]
        lemma = record["lemma"] or (record["lemmaguess"] if record["lemmaguess"] != lemma_guess else "")
        row = SheetRow(record["word"], asked, None, lemma_guess, tag, lemma, line)
        if not row.lemmas:
            raise HmmtagError(
                f"{place}: has {len(row.gold)} words, so it needs as many lemmas, with spaces between them; "
                f"type {UNKNOWN} for one that you leave"
            )
        yield _Token(sentence, number, row, bool(tag or row.lemma) or record["checked"].casefold() not in _NO_MARK)


def _record(grid: Grid, cells: list[str], place: str) -> dict[str, str]:
    """Return a row's cells by the names of their columns. Any beyond the header are a person's notes."""
    record = dict.fromkeys(map(name_of, HEADER), "")
    record |= {name: " ".join(cell.split("\n")) for name, cell in zip(grid.names, cells, strict=False)}
    if (
        len(cells) > len(grid.names)
        and record["word"]
        and "tokenid" in grid.names
        and not record["tokenid"].isdecimal()
    ):
        raise HmmtagError(f"{place}: has more cells than the header; quote a cell that holds the separator")
    return record


def _typed_tag(known: Collection[str], is_learnt: bool, place: str, typed: str) -> str:
    tag = _known_spelling(typed, known)
    return refuse_if_mistyped(tag, known if is_learnt or tag in known else (), place)


def _known_spelling(tag: str, known: Collection[str]) -> str:
    """A tag may be typed in any case, and `?` says that it is unknown."""
    spellings = (tag, tag.upper(), tag.lower(), tag.capitalize(), f"{tag.upper()}|_")
    return UNKNOWN if tag == "?" else next((spelling for spelling in spellings if spelling in known), tag)


def _sentences(tokens: Iterable[_Token], name: str) -> Iterator[SheetSentence]:
    by_id: dict[str, list[_Token]] = {}
    for token in tokens:
        by_id.setdefault(token.sentence, []).append(token)
    for sentence, own in by_id.items():
        words = {token.number: token.row.word for token in own}
        is_one_sentence = all(words[token.number] == token.row.word for token in own)
        for group in [own] if is_one_sentence else _pasted_together(own, name):
            yield _latest(sentence, group)


def _latest(name: str, tokens: list[_Token]) -> SheetSentence:
    """Return a sentence whose rows may stand more than once. Its last checked copy counts."""
    checked = [run for run in _runs(tokens) if any(token.is_marked for token in run)]
    latest = checked[-1] if checked and _is_in_runs(tokens) else [token for token in tokens if token.is_marked]
    rows = {token.number: token.row for token in (*tokens, *latest)}
    return SheetSentence(name, [rows[number] for number in sorted(rows)], bool(checked))


def _runs(tokens: list[_Token]) -> list[list[_Token]]:
    """Return the stretches in which the tokens' numbers rise."""
    runs = [[tokens[0]]]
    for before, token in pairwise(tokens):
        if token.number <= before.number:
            runs.append([])
        runs[-1].append(token)
    return runs


def _is_in_runs(tokens: list[_Token]) -> bool:
    """Return whether the rows stand as they were written: whole sentences, one after another."""
    return all(run[0].number <= 1 and run[-1].row.line - run[0].row.line == len(run) - 1 for run in _runs(tokens))


def _pasted_together(tokens: list[_Token], name: str) -> list[list[_Token]]:
    """Return the several sentences that have one id, as in two sheets that were made into one."""
    runs = _runs(tokens)
    if not _is_in_runs(tokens) or any(len(run) == 1 and len(after) > 1 for run, after in pairwise(runs)):
        raise HmmtagError(
            f"{name}:{tokens[0].row.line}: different sentences have the id {tokens[0].sentence}, and their rows are "
            "mixed; apply the sheets that this was made from one by one"
        )
    return runs


def _refuse_shifted(sentences: Sequence[SheetSentence], name: str) -> None:
    for direction, step in (("low", 1), ("high", -1)):
        shifted = [found.rows for found in sentences if _follows_other_rows(found.rows[::step])]
        if sum(map(len, shifted)) >= _FEWEST_SHIFTED:
            raise HmmtagError(
                f"{name}:{shifted[0][0].line}: from here the tags fit the words beside their own; "
                f"they seem to be pasted a row too {direction}, so move them"
            )


def _follows_other_rows(rows: Sequence[SheetRow]) -> bool:
    """Return whether a sentence's tags are mostly the guesses of the rows before, and not of their own."""
    typed = [(before, row) for before, row in pairwise(rows) if row.tag]
    shifted = sum(row.tag == before.guess for before, row in typed)
    own = sum(row.tag == row.guess for _, row in typed)
    is_filled_in = len(typed) >= max(_SHORTEST_SHIFTED, _SHIFTED_SHARE * (len(rows) - 1))
    return is_filled_in and shifted >= _SHIFTED_SHARE * len(typed) and own <= _OWN_SHARE * len(typed)


def gold_of(rows: Iterable[SheetRow]) -> list[Tagged]:
    """Return a checked sentence's words and tags."""
    return [word for row in rows for word in row.gold]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sheet(Layout):
    """A batch's `origin` has its rows."""

    format = "sheet"

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return sample.options.tags is not Tags.IGNORED and header_in(sample.lines, is_header) is not None

    def describe(self) -> str:
        return "a sheet of sentences, of which the checked ones count"

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts = None
        lines, name = b"".join(text.blocks).decode().split("\n"), text.source.name
        yield self.batch_of(grids_in(lines, name, is_header, text.line), name, options)

    def batch_of(self, grids: Sequence[Grid], name: str, options: ReadOptions) -> Batch:
        if not grids:
            raise HmmtagError(f"{name}: is no sheet of sentences, whose header has {', '.join(_NEEDED)}")
        sentences = sentences_in(grids, name, options.known_tags, is_learnt=options.trains)
        checked = [found.rows for found in sentences if found.is_checked]
        if not checked:
            raise none_checked(name)
        rows = [row for sentence in checked for row in sentence]
        fields = vars(batch_from(list(map(gold_of, checked)), name, [sentence[0].line for sentence in checked]))
        fields |= {"lines": np.array([row.line for row in rows for _ in row.gold])}
        return Batch(**fields, layout=self, origin=rows)

    def lemmas(self, batch: Batch) -> Column | None:
        lemmas = [lemma or UNKNOWN for row in batch.origin for lemma in row.lemmas]
        return deduplicated(lemmas, np.arange(len(lemmas))) if set(lemmas) != {UNKNOWN} else None

    def ranges(self, batch: Batch) -> list[Range]:
        sizes = [len(row.gold) for row in batch.origin]
        tokens = zip(accumulate(sizes, initial=0), sizes, batch.origin, strict=False)
        return [Range(first, size, row.word) for first, size, row in tokens if size > 1]

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        raise HmmtagError(f"{batch.source}: a sheet cannot be tagged in place; give an --output-format")


def none_checked(name: str) -> HmmtagError:
    return HmmtagError(
        f"{name}: no sentence is checked yet; type the right tag beside each wrong guess, "
        "and mark a sentence that is right with an x under `checked`"
    )
