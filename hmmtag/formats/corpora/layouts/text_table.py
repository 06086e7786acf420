"""A table with a text in each row. It comes back as a table with a token in each row."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from hmmtag.common.arrays import segment_ids
from hmmtag.common.files import name_in_output
from hmmtag.common.text import sample as some
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers, cells
from hmmtag.formats.corpora.documents import DocumentLayout, batch_size, ids_by_sentence
from hmmtag.formats.corpora.layout import Batch, Frame, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.corpora.splicing import Part, Pieces, interleaved, same
from hmmtag.formats.prose.texts import Passage
from hmmtag.formats.tables import headers
from hmmtag.formats.tables.cells import Row, as_cell, cells_of, exact_cells_of, whole_rows

_CLDF_TEXT = "primary_text"  # of a table of examples
_JUDGED_ROWS = 200
_MOST_UNTAKEN = 1000  # lines whose shifts wait to be asked for
_LONGEST_WORD = 15  # characters, in a cell without a space


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TextTable(DocumentLayout):
    format, holds_tags, skips_damage = "table", False, True
    understands = ("text-column", "skip-bad")
    separator: str
    quoted: bool
    names: tuple[str, ...]
    title_lines: int  # the header included
    text_column: int
    id_column: int | None

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        """`text` may also head a column of words, so the cells decide."""
        layout, is_named = _usual_layout(sample), re.search(r"\.[ct]sv", sample.name.lower())
        if not layout or not (is_named or (layout.names[1:] and not any(" " in name for name in layout.names))):
            return False
        roles, lines = list(map(headers.role_of, layout.names)), sample.start.decode(errors="ignore").split("\n")
        first_rows = islice(layout._rows(lines[layout.title_lines :]), _JUDGED_ROWS)
        rows = (cells_of(row.text, layout.separator, layout.quoted) for row in first_rows)
        texts = [text for row in rows if len(row) > layout.text_column and (text := row[layout.text_column].strip())]
        phrases = sum(" " in text or "\n" in text or len(text) > _LONGEST_WORD for text in texts)
        if len(layout.names) == 2 and layout.id_column is not None and phrases:  # however short the other texts are
            return True
        if layout.names[layout.text_column].casefold() == _CLDF_TEXT:
            return True
        return roles.count("word") == 1 and phrases > (0.7 if "tag" in roles else 0.3) * len(texts)

    @classmethod
    def of(cls, sample: Sample) -> Layout:
        wanted, usual = sample.options.text_column or "text", sample.options.usual_text_column
        if sample.options.text_column:
            layout = _layout(sample, wanted)
        else:
            layout = (_layout(sample, usual) if usual else None) or _usual_layout(sample)
        if layout:
            return layout
        names = max((cells_of(sample.first_line, mark) for mark in "\t,;"), key=len)
        raise HmmtagError(
            f"{sample.name}: has no column {wanted!r}, but {some(names, 15)}; name one with --text-column"
        )

    def describe(self) -> str:
        return f"a table with a text in each row, under {self.names[self.text_column]!r}"

    def _rows(self, lines: Iterable[str]) -> Iterator[Row]:
        return whole_rows(lines, self.separator, of_texts=True) if self.quoted else map(Row, lines)

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        passages: list[Passage] = []
        skipped: list[str] = []
        size, most = 0, batch_size(options)
        for found in self._passages(text):
            if isinstance(found, Passage):
                passages.append(found)
                size += len(found.text)
            elif options.skip_bad:
                skipped.append(str(found).partition(";")[0])
            else:
                raise found
            if size >= most:
                yield replace(self.batch_of(passages, options, text.source.name), skipped=skipped)
                passages, skipped, size, most = [], [], 0, batch_size(options)
        if passages or skipped:
            yield replace(self.batch_of(passages, options, text.source.name), skipped=skipped)

    def _passages(self, text: RunningText) -> Iterator[Passage | HmmtagError]:
        """The text of each row, or its fault."""
        number, translated = 0, [at for at, name in enumerate(self.names) if headers.names_translation(name)]
        for line, row in self._rows_as_saved(text):
            try:
                for own in range(line, line + row.line_count):
                    if text.source.damaged and own in text.source.damaged:
                        raise HmmtagError(text.source.damaged[own])
                row_cells = self._checked_cells(row, f"{text.source.name}:{line}")
            except HmmtagError as fault:
                number += 1
                yield fault
                continue
            if any(map(str.strip, row_cells)):
                number += 1
                name = row_cells[self.id_column].strip() if self.id_column is not None else ""
                translation = next((row_cells[at] for at in translated if at != self.text_column), "")
                passage = Passage(row_cells[self.text_column], line, is_file=True, handle=name or str(number))
                yield passage._replace(translation=translation) if translation else passage

    def _rows_as_saved(self, text: RunningText) -> Iterator[tuple[int, Row]]:
        """Each with its line. The line breaks in a cell get their carriage returns back, so that offsets hold."""
        shifts = text.source.line_shifts
        assert shifts
        lines = (line for block in text.blocks for line in block.decode().split("\n")[:-1])
        line, taken = text.line + self.title_lines, 0
        for row in self._rows(islice(lines, self.title_lines, None)):
            last = line + row.line_count - 1
            if row.line_count > 1 or last - taken > _MOST_UNTAKEN:
                dropped, taken = shifts.take(last - taken)[-row.line_count :], last
                ends = [*("\r" * returns + "\n" for returns in np.diff(dropped).tolist()), ""]
                row = row._replace(text="".join(map(str.__add__, row.text.split("\n"), ends)))
            yield line, row
            line = last + 1

    def _checked_cells(self, row: Row, place: str) -> list[str]:
        """Return a cell for each column."""
        row_cells = exact_cells_of(row.text, self.separator, self.quoted)
        if row_cells is None or row.unclosed:
            cause = "a quote in it is not closed where its cell ends"
        elif any(row_cells[len(self.names) :]):
            cause = f"it has more cells than the header's {len(self.names)}"
        else:
            return row_cells + [""] * (len(self.names) - len(row_cells))
        raise HmmtagError(
            f"{place}: this row cannot be read ({cause}); put its text in quotes, and double any quote within it"
        )

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return ids_by_sentence(batch, {at: passage.handle for at, passage in enumerate(batch.origin.texts.passages)})

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return self.write(batch, answers, options)

    @classmethod
    def frame(cls, batch: Batch, answers: Answers, options: WriteOptions) -> Frame:
        names = ["doc_id", "sentence_id", "word", "tag", *cells(answers, batch.offsets)]
        if batch.running or options.joins_layouts:
            names += ["start", "end"]
        return Frame((_separator(batch, options).join(names) + "\n").encode())

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        mark, documents = _separator(batch, options), batch.layout.documents(batch) or {}
        name, number, places = batch.position.document or name_in_output(batch.source), batch.position.in_document, []
        for sentence in range(len(batch)):
            name, number = (documents[sentence], 1) if sentence in documents else (name, number + 1)
            places.append(f"{as_cell(name, mark)}{mark}{number}")
        columns: list[Pieces] = [(batch.words, batch.tokens), (answers.tags, answers.token_tags)]
        columns += cells(answers, batch.offsets).values()
        parts: list[Part] = [([mark + as_cell(text, mark) for text in texts], ids) for texts, ids in columns]
        for offsets in batch.running.offsets() if batch.running else ():
            parts += [same(mark, len(offsets)), offsets]
        end = f"{mark}{mark}\n" if options.joins_layouts and not batch.running else "\n"
        return interleaved([(places, segment_ids(batch.offsets)), *parts, same(end, len(batch.tokens))])


def _separator(batch: Batch, options: WriteOptions) -> str:
    as_read = batch.layout.separator if isinstance(batch.layout, TextTable) and not options.joins_layouts else ","
    return "\t" if options.suffix == ".tsv" else "," if options.suffix == ".csv" and as_read == "\t" else as_read


def _usual_layout(sample: Sample) -> TextTable | None:
    return _layout(sample, _CLDF_TEXT) or _layout(sample, "text")


def _layout(sample: Sample, wanted: str) -> TextTable | None:
    def commonest_first(line: str) -> list[str]:
        return sorted(",\t;", key=line.count, reverse=True)

    for line, mark, names in headers.possible_headers(sample.lines, commonest_first, longest=None):
        folded = [name.casefold() for name in names]
        if wanted.casefold() not in folded:
            continue
        ids = [at for at, name in enumerate(names) if headers.role_of(name) == "document"]
        ids += [at for at, name in enumerate(folded) if re.fullmatch(r"(\w+[_ ])?id", name)]
        # Between tabs a quote is a character, unless every cell that starts with one is quoted as in CSV.
        opened = re.findall(r'(?:^|[\t\n])"(?:[^"]+|"")*"?(.?)', sample.start.decode(errors="ignore"))
        return TextTable(
            separator=mark,
            quoted=mark != "\t" or set(opened) <= {"", "\t"},
            names=tuple(names),
            title_lines=line + 1,
            text_column=names.index(wanted) if wanted in names else folded.index(wanted.casefold()),
            id_column=next(iter(ids), None),
        )
    return None
