"""The sheet that checked sentences are kept in. It only grows: a sentence's last copy counts."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from hmmtag.common.appending import GrowingFile
from hmmtag.common.tag_matching import CONFIRMED, likely_meant
from hmmtag.errors import HmmtagError
from hmmtag.formats.tables.cells import as_row
from hmmtag.formats.tables.grid import header_in, name_of
from hmmtag.formats.tables.headers import Header

from .layouts import sheet
from .layouts.sheet import SheetRow, SheetSentence
from .layouts.sheet_cells import tags_in, with_tags


def _header(name: str) -> Header | None:
    """Return a sheet's header, or None if our rows of UTF-8 would not fit under it."""
    path = Path(name)
    if path.suffix.lower() not in (".csv", ".tsv"):
        return None
    if not path.exists() or not path.stat().st_size:
        return Header(0, "\t" if path.suffix.lower() == ".tsv" else ",", list(sheet.HEADER))
    try:
        lines = path.read_text(encoding="utf-8-sig").split("\n")
    except UnicodeDecodeError:
        return None
    except OSError as error:
        raise HmmtagError(f"{name}: cannot read: {error.strerror}") from None
    return header_in(lines, lambda names: set(names) >= set(map(name_of, sheet.HEADER)))


def takes_sentences(name: str) -> bool:
    return _header(name) is not None


class CheckedFile(GrowingFile):
    def __init__(self, name: str) -> None:
        super().__init__(name, "--checked")
        if (header := _header(name)) is None:
            raise HmmtagError(
                f"{name}: sentences are added to a .csv or .tsv sheet in UTF-8, with the columns that review gave it, "
                "which this is not; name another after it, as in --checked more.csv"
            )
        self._separator, self._titles = header.separator, header.names

    @property
    def _is_empty(self) -> bool:
        return not Path(self.name).exists() or not Path(self.name).stat().st_size

    def sentences(self) -> list[SheetSentence]:
        return [] if self._is_empty else sheet.read_sheet(self.name) or []

    def keep(self, sentences: Iterable[SheetSentence], known_tags: Collection[str] = ()) -> int:
        """Add those that the file does not have as they now stand, and return how many."""
        kept, count = self.sentences(), 0
        rows: list[list[str | float]] = []
        answers = {found.tokens: _answers_in(found) for found in kept if found.is_checked}
        names = {found.tokens: found.name for found in kept}
        sentences = list(sentences)
        guesses = {tag for found in (*kept, *sentences) for row in found.rows for tag in tags_in(row.guess)}
        tags = {*known_tags, *guesses}

        def confirmed(tag: str) -> str:
            return tag if tag in guesses else _confirmed(tag, tags)

        for sentence in sentences:
            if answers.get(sentence.tokens) == _answers_in(sentence):
                continue
            name = names.setdefault(sentence.tokens, _unused(sentence.name, set(names.values())))
            own = [row._replace(tag=with_tags(row.tag, confirmed)) for row in sentence.rows]
            rows += sheet.cells_in(sentence._replace(name=name, rows=own, is_checked=True), self._titles)
            count += 1
        if rows:
            header = "\ufeff" + as_row(sheet.HEADER, self._separator) if self._is_empty else ""
            self.add(header + "".join(as_row(cells, self._separator) for cells in rows).removesuffix("\n"))
        return count

    def add_missing(self, sentences: Iterable[Sequence[Sequence[str]]]) -> int:
        """Add those sentences of words, tags and lemmas that the file has in no form, and return how many."""
        present = {found.words for found in self.sentences() if found.is_checked}
        as_rows = ([SheetRow(word, tag, lemma=lemma) for word, tag, lemma in tokens] for tokens in sentences)
        found = (SheetSentence(f"earlier-{number}", rows) for number, rows in enumerate(as_rows, 1))
        return self.keep(sentence for sentence in found if sentence.words not in present)


def _answers_in(sentence: SheetSentence) -> list[tuple[str, str]]:
    return [(row.tag or row.guess, row.lemma) for row in sentence.rows]


def _unused(name: str, taken: Collection[str]) -> str:
    """Two texts number their sentences alike, and the file may be sorted one day."""
    while name in taken:
        name += "b"
    return name


def _confirmed(tag: str, known_tags: set[str]) -> str:
    """A new tag that has been accepted once must not be taken for a slip when the file is read again."""
    return tag + CONFIRMED if likely_meant(tag, known_tags - {tag}) else tag
