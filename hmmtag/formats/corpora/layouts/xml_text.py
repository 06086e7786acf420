"""TEI and other XML. It comes back with `<s>`, `<w>` and `<pc>` in place."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, count
from typing import TYPE_CHECKING

from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import DocumentLayout, batch_size
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import GivenWord, Passage

if TYPE_CHECKING:
    from hmmtag.formats.xml.pieces import XmlPassage

log = logging.getLogger("hmmtag")

_ROOTS = ("TEI", "TEI.2", "teiCorpus")
_NO_PLACE = "left {} untagged, here and later, where TEI allows no <w>; an --output-format such as conllu has all tags"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class XmlText(DocumentLayout):
    """A batch's own origin is the file, and its stretch of that."""

    format, is_xml = "xml", True
    understands = ("tag-column",)
    attribute: str = "pos"

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        """Lines of markup also stand in vertical files and between paragraphs of plain text."""
        bare = [row for row in sample.rows if not re.search(r"<[^<>]+>", row)]
        vertical = sample.has_tabs or (len(sample.rows) > 1 and all(len(cells) == 1 for cells in sample.fields))
        if not sample.root or sample.has_inline_markup or (vertical and 2 * len(bare) > len(sample.rows)):
            return False
        declared = sample.start.lstrip().startswith((b"<?xml", b"<!DOCTYPE"))
        if declared or sample.root in _ROOTS or re.search(r"\.(xml|tei|xhtml)(\.\w+)?$", sample.name.lower()):
            return True
        if len(bare) == len(sample.rows) or b"</" not in sample.start:
            return False
        from hmmtag.formats.xml.parsing import starts_well_formed

        return starts_well_formed(sample.start)

    @classmethod
    def of(cls, sample: Sample) -> Layout:
        if sample.root.lower() == "html":
            from .web_page import WebPage

            return WebPage()
        given = sample.options.tag_column or ""
        return (
            cls(attribute=given) if re.fullmatch(r"[a-zA-Z][\w.-]*", given) and given not in CONLLU_COLUMNS else cls()
        )

    def describe(self) -> str:
        return "XML"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        fault = f"no <w> has a {self.attribute} attribute; name the one that has the tags with --tag-column"
        return fault if options.needs_tags else None

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        from hmmtag.formats.xml.parsing import XmlFile
        from hmmtag.formats.xml.passages import PassageReader

        file, name = XmlFile.of(text.source, text.blocks, text.line), text.source.name
        reader = PassageReader(file, self.attribute, options.known_words)
        for written, passages in reader.parts(batch_size(options) for _ in count()):
            yield self.batch_of(list(map(_as_read, passages)), options, name, (file, written))
        if foreign := reader.languages.foreign:
            log.info(
                f"{name}: text whose xml:lang is {', '.join(foreign)} is taken to be foreign, and is left as it is"
            )
        if reader.unread_entity:
            entity, line = reader.unread_entity
            log.warning(f"{name}:{line}: &{entity}; is markup or is defined outside the file, so it is kept unread")

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        from hmmtag.formats.xml.in_place import tagged

        file, written = batch.origin.state
        data, untagged = tagged(written.encode(), batch, answers, self.attribute)
        batch.note_loss(_NO_PLACE, untagged, options)
        return bytes(file.as_saved(data))


def _as_read(passage: "XmlPassage") -> Passage:
    readings = [piece.reading for piece in passage.pieces]
    text, words = "".join(readings), []
    starts = list(accumulate(map(len, readings), initial=0)) if passage.words else []
    for word in passage.words:
        spelled = text[starts[word.first] : starts[word.after]]
        if bare := spelled.strip():
            start = starts[word.first] + spelled.index(bare)
            whole = GivenWord(start, start + len(bare), word.tag or "", word.lemma, word)
            inner = [(form, part._replace(first=word.first, after=word.after)) for form, part in word.inner]
            parts = tuple((form, whole._replace(tag=own.tag or "", lemma=own.lemma, handle=own)) for form, own in inner)
            words.append(whole._replace(parts=parts))
    return Passage(text, passage.line, words, passage.in_sentence, handle=passage)
