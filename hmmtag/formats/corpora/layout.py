"""A layout owns how its files are recognised, parsed and written. layouts/table.py lists them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

from hmmtag.common.arrays import Bools, Ints
from hmmtag.errors import HmmtagError
from hmmtag.formats.interned import Column
from hmmtag.formats.prose.running import PlacedSentences, Range
from hmmtag.formats.source.text import TextSource

from .answers import Answers
from .blocks import Block
from .losses import Losses
from .options import ReadOptions, Tags
from .sample import Sample


class RunningText(NamedTuple):
    """A file's blocks of whole lines, after any blank ones."""

    source: TextSource
    blocks: Iterator[bytes]
    line: int  # of the first
    position: int  # in characters


class WriteOptions(NamedTuple):
    tag_column: str | None = None  # where new CoNLL-U gets its tags
    placeholder_heads: bool = False
    suffix: str = ""  # of the output's name
    fills_gaps: bool = False  # in the input's own column of tags
    shows_surface: bool = False  # these three are for an analyser's stream
    keeps_readings: bool = False
    marks_ambiguous: bool = False
    approves: bool = False  # FLEx is to take the tags for a person's
    joins_layouts: bool = False  # the inputs differ, and go into one table
    losses: Losses | None = None


class Frame(NamedTuple):
    """What stands around a format's batches."""

    header: bytes = b""  # once in an output
    opening: bytes = b""  # before each input file
    closing: bytes = b""


class Position(NamedTuple):
    """What came before a batch in its file."""

    sentences: int = 0
    document: str | None = None  # the id of the one that is open, if the file has several
    in_document: int = 0  # sentences


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Batch(PlacedSentences):
    """Sentences with what their layout needs to give the input back."""

    layout: "Layout"
    block: Block | None = None
    origin: Any = None  # the layout's own record of where each word was
    held: Column | None = None  # the tags that a document has, which tagging keeps; empty for a word without one
    skipped: Sequence[str] = ()  # the fault of each record that --skip-bad has left out of a document
    file_number: int = 1
    position: Position = Position()  # noqa: RUF009
    finish: Callable[["Batch"], "Batch"] | None = None  # the part of reading that needs nothing of other batches

    def note_loss(self, cause: str, tokens: Sequence[int] | Ints, options: WriteOptions) -> None:
        """Count these words in a warning, which comes when the output is complete."""
        if options.losses and len(tokens):
            options.losses.add(cause, len(tokens), self.file_number, self.source, int(self.lines[tokens[0]]))

    def finished(self) -> "Batch":
        return self.finish(replace(self, finish=None)) if self.finish else self


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Layout(ABC):
    """An instance has what one file's first lines have shown."""

    format: ClassVar[str]  # as --format and --output-format name it
    holds_tags: ClassVar[bool] = True
    tokenises: ClassVar[bool] = False
    holds_analyses: ClassVar[bool] = False  # a person's, which tagging keeps
    offers_readings: ClassVar[bool] = False  # an analyser's, among which tagging chooses
    is_xml: ClassVar[bool] = False  # so two of its files cannot be joined, and part of one is worthless
    writes_probability: ClassVar[bool] = False  # of each sentence
    skips_damage: ClassVar[bool] = False  # --skip-bad leaves out a record that has an invalid byte
    understands: ClassVar[Sequence[str]] = ()  # the options for reading that only some layouts have
    tag_column_name: str | None = None  # as a user would give it
    shows_tags: bool = False  # its first lines have tags in the place where tagging writes its own

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        """By a signature that no other layout has. detection.py chooses among those that have none."""
        return False

    @classmethod
    def of(cls, sample: Sample) -> "Layout":
        return cls()

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        """Each holds whole sentences, and comes as soon as they have arrived."""

    @abstractmethod
    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        """The input as it was, apart from the tags."""

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        """A batch of any layout, if the table gives this one a suffix."""
        raise HmmtagError(f"{batch.source}: cannot be written as {cls.format}; give another --output-format")

    @classmethod
    def frame(cls, batch: Batch, answers: Answers, options: WriteOptions) -> Frame:
        """From a file's first batch."""
        return Frame()

    def lemmas(self, batch: Batch) -> Column | None:
        return None

    def lemmas_to_learn(self, batch: Batch) -> Column | None:
        return self.lemmas(batch)

    def ranges(self, batch: Batch) -> list[Range]:
        return batch.running.ranges if batch.running else []

    def spacing(self, batch: Batch) -> tuple[Bools, Bools] | None:
        """If the file shows it: by word, whether no space follows; by sentence, whether it opens a paragraph."""
        return None

    def gaps(self, batch: Batch) -> Column | None:
        """If the file has text between its tokens: that before each, and that after the last."""
        return None

    def documents(self, batch: Batch) -> dict[int, str] | None:
        """If a file holds many texts, the id of each that starts in this batch, by its first sentence."""
        return None

    def translations(self, batch: Batch) -> dict[int, str]:
        """By sentence, the free translation that the file gives for it."""
        return {}

    def names_column(self, name: str) -> bool:
        """Whether this name of a column of CoNLL-U, such as xpos, says where a file's tags are."""
        return False

    @classmethod
    def ignored_options(cls, options: ReadOptions) -> Iterator[str]:
        """Why each option that was given does nothing here."""
        given = {
            "tier": (options.tiers, "has no tiers"),
            "word-column": (options.word_column, "has no columns to choose the words from"),
            "tag-column": (options.tag_column and options.tags is not Tags.IGNORED, "has no columns of tags"),
            "text-column": (options.text_column, "is not read as a table of texts"),
            "sequence-column": (options.sequence_column, "is not read as measurements"),
            "joiner": (options.joiner, "is not read as word/TAG"),
            "skip-bad": (options.skip_bad, "has no part that can be left out if it is faulty"),
        }
        for option, (value, reason) in given.items():
            if value and option not in cls.understands:
                yield f"{reason}, so --{option} is ignored"

    def advice(self, options: ReadOptions) -> str | None:
        """What else the file could teach."""
        return None

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        """What is wrong, if a file has given words but no tag."""
        return "no token has a tag" if options.needs_tags else None
