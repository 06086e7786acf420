r"""The interlinear texts of Toolbox and Shoebox: `\tx` has the words, and `\ps` their categories in aligned columns."""

import logging
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from hmmtag.common.text import plural
from hmmtag.common.words import is_punctuation
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import DocumentLayout
from hmmtag.formats.corpora.layout import Batch, Layout, RunningText, WriteOptions
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import GivenWord, Passage
from hmmtag.formats.tables.headers import names_translation

from .slash import Slash

log = logging.getLogger("hmmtag")

_FIELD = re.compile(r"\\(\S+)[ \t]?(.*)")
_TEXTS, _TAGS, _MORPHEMES = ("tx", "t"), ("ps", "p"), ("mb", "m")
_RECORDS = ("ref", "id", "ft", "f")  # each stands between two sentences
_TRANSLATED = " "  # a key that is no marker
# Toolbox counts a column in characters, in bytes, or in characters that take room, as its version and settings say.
_WIDTHS: tuple[Callable[[str], int], ...] = (
    len,
    lambda text: len(text.encode()),
    lambda text: sum(not unicodedata.combining(character) for character in text),
)

_Record = tuple[int, list[dict[str, str]]]  # its line, and bundles of lines that were aligned with one another


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Interlinear(DocumentLayout):
    """It comes back as word/TAG."""

    format, skips_damage = "toolbox", True
    understands = ("tier", "tag-column", "skip-bad")
    texts: tuple[str, ...]
    tags: tuple[str, ...]

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        markers = {found[1] for row in sample.rows if (found := _FIELD.match(row))}
        return "tx" in markers or (
            bool(markers & {"_sh", "ref"}) and not markers.isdisjoint((*_TEXTS, *sample.options.tiers))
        )

    @classmethod
    def of(cls, sample: Sample) -> Layout:
        tiers, column = sample.options.tiers, sample.options.tag_column
        usual = _TEXTS[:1] if any(row.startswith("\\tx ") for row in sample.rows) else _TEXTS
        tags = (column.lstrip("\\"),) if column and column not in CONLLU_COLUMNS else _TAGS
        return cls(texts=tuple(tier.lstrip("\\") for tier in tiers) or usual, tags=tags)

    def describe(self) -> str:
        return "Toolbox interlinear text"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        fault = rf"no \{self.tags[0]} line aligns with the words; name the tags' marker with --tag-column"
        return fault if options.needs_tags else None

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        text.source.line_shifts = None
        unaligned: list[int] = []
        records, skipped = self._records(text)
        passages = [self._passage(line, bundles, unaligned) for line, bundles in records]
        if not passages and not skipped:
            raise HmmtagError(rf"{text.source.name}: has no \{self.texts[0]} line; name the text's marker with --tier")
        if unaligned:
            lines = plural(len(unaligned), "line")
            log.warning(
                f"{text.source.name}:{unaligned[0]}: the tags do not align with the words; ignored {lines} of them"
            )
        yield replace(self.batch_of(passages, options, text.source.name), skipped=skipped)

    def _records(self, text: RunningText) -> tuple[list[_Record], list[str]]:
        """The sound records, and the fault of each of the others."""
        records: list[_Record] = []
        marker, is_open = "", False
        lines = b"".join(text.blocks).decode().split("\n")
        has_records = any(line.startswith(("\\ref", "\\ft", "\\f ")) for line in lines)
        for number, line in enumerate(lines, text.line):
            found = _FIELD.match(line)
            marker, value = (found[1], found[2]) if found else (marker, line)
            if marker in self.texts and value.strip():
                records += [] if is_open and (has_records or not found) else [(number, [])]
                records[-1][1].append({"": value})
                is_open = True
            elif marker in _RECORDS or names_translation(marker):
                is_open = False
                if records and marker not in ("ref", "id"):  # a translation follows its text, and may be wrapped
                    first = records[-1][1][0]
                    if not (found and _TRANSLATED in first):
                        first[_TRANSLATED] = f"{first.get(_TRANSLATED, '')} {value}"
            elif found and is_open:
                records[-1][1][-1].setdefault(marker, value)
        faults = {}
        starts = [line for line, _ in records]
        for number, fault in (text.source.damaged or {}).items():
            if (record := bisect_right(starts, number) - 1) >= 0:
                faults[record] = fault.partition(";")[0]
        return [record for at, record in enumerate(records) if at not in faults], list(faults.values())

    def _passage(self, line: int, bundles: list[dict[str, str]], unaligned: list[int]) -> Passage:
        text, words = "", []
        for bundle in bundles:
            tags, morphemes = (
                next((bundle[marker] for marker in names if marker in bundle), "") for names in (self.tags, _MORPHEMES)
            )
            chunks = bundle[""].split()
            tag_columns, morpheme_columns = _columns(bundle[""], tags), _columns(bundle[""], morphemes)
            if len(items := tags.split()) == sum(map(len, morpheme_columns)) > 0:  # each morpheme has one
                pending = iter(items)
                paired = ([(morpheme, next(pending)) for morpheme in column] for column in morpheme_columns)
                tag_columns = [[tag for morpheme, tag in pairs if _stems([morpheme])] for pairs in paired]
            elif items and not any(tag_columns):
                unaligned.append(line)
            for chunk, own_tags, own_morphemes in zip(chunks, tag_columns, morpheme_columns, strict=True):
                stems, start, end = _stems(own_morphemes), 0, len(chunk)
                while start < end - 1 and _is_edge(chunk[start]):
                    start += 1
                while start < end - 1 and _is_edge(chunk[end - 1]):
                    end -= 1
                if stem_tags := _stems(own_tags):
                    words.append(
                        GivenWord(
                            len(text) + start, len(text) + end, stem_tags[-1], stems[0] if len(stems) == 1 else ""
                        )
                    )
                text += f"{chunk} "
        return Passage(text, line, words, is_sentence=bool(words), translation=bundles[0].get(_TRANSLATED, ""))

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return Slash.write(batch, answers, options)


def _is_edge(mark: str) -> bool:
    return is_punctuation(mark) and mark not in "'’-"


def _stems(items: list[str]) -> list[str]:
    """Toolbox marks an affix with a hyphen, and what it could not analyse with stars."""
    return [item for item in items if item.strip("-=") == item and not item.startswith("*") and item != "?"]


def _columns(text: str, line: str) -> list[list[str]]:
    """For each word, the items that stand under it. There are none unless the lines align."""
    words, items = (list(re.finditer(r"\S+", tier)) for tier in (text, line))
    for width in _WIDTHS if len(items) > len(words) or "  " in text + line else ():
        starts = {width(text[: word.start()]): at for at, word in enumerate(words)}
        places = [width(line[: item.start()]) for item in items]
        if (
            sum(place in starts for place in places) >= sum(not is_punctuation(word[0]) for word in words)
            and 0 in places[:1]
        ):
            columns: list[list[str]] = [[] for _ in words]
            at = 0
            for place, item in zip(places, items, strict=True):
                columns[at := starts.get(place, at)].append(item[0])
            return columns
    return [[item[0]] for item in items] if len(items) == len(words) else [[] for _ in words]
