"""What is known of a corpus file before it is read."""

from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

from hmmtag.common import tag_columns
from hmmtag.formats.prose.shared import SharedTokenizer

LINES = ("sentences", "wrapped")  # what the lines of prose may be
_PLACES = {"upos": 3, "xpos": 4, "feats": 5}
CONLLU_COLUMNS = {name: tuple(map(_PLACES.__getitem__, columns)) for name, columns in tag_columns.NAMES.items()}


class Tags(Enum):
    """What a command wants of a file's tags."""

    IGNORED = "ignored"
    OPTIONAL = "optional"
    SOME = "some"  # partly tagged text
    ALL = "all"  # `_` is the only way to leave a token untagged


class Prose(Enum):
    """When plain text is tokenised."""

    NEVER = "never"
    IF_UNSPACED = "if it is plainly in a script without spaces"
    IF_PLAIN = "if its punctuation is attached to its words"
    UNLESS_TOKENISED = "unless its punctuation stands apart"
    ALWAYS = "always"


@dataclass(frozen=True, eq=False, repr=False)
class ReadOptions:
    format: str = "auto"
    tags: Tags = Tags.OPTIONAL
    tag_column: str | None = None
    usual_tag_column: str | None = None  # the model's, used where it suits the format
    model_columns: tuple[str, ...] = ("upos",)  # those of CoNLL-U that the model's tags stand for
    split: str | None = None  # of a treebank's folder
    usual_word_column: int | None = None  # the model's
    word_column: int | None = None
    tiers: tuple[str, ...] = ()
    text_column: str | None = None
    usual_text_column: str | None = None  # the model's
    encoding: str | None = None
    measures: tuple[str, ...] = ()  # with these, the file is a table of numbers
    sequence_column: str | None = None
    usual_sequence_column: str | None = None  # the model's
    joiner: str | None = None
    skip_bad: bool = False
    null_flush: bool = False  # the file is an analyser's stream, even if its first request has no word
    side_file: bool = False  # the options were given for the main input, and bind this file only where they fit
    trains: bool = False  # the tags are there to be learnt from
    keeps_tags: bool = False  # the file is partly tagged, even within a token's columns, and tagging fills the gaps
    known_words: Container[str] = ()
    known_tags: Collection[str] = ()
    file_number: int = 1
    followed: bool = False  # by another file, which must not run into its last sentence
    gold_width: int | None = None  # of the table that this one is a tagged copy of
    paired: Literal["gold", "predicted"] | None = None  # one table holds both
    unfinished: bool = False  # the caller finishes each batch, so that other threads can share the work
    tokenised: bool = False  # the user says so
    prose: Prose = Prose.NEVER
    lines: str | None = None  # one of LINES, if the user says so
    tokenizer: SharedTokenizer = field(default_factory=SharedTokenizer)
    splits_unspaced: bool = True  # otherwise such text gets a warning
    joins_words: bool = False  # the model does so in prose
    tag_map: Mapping[str, str] = field(default_factory=dict)

    @property
    def needs_tags(self) -> bool:
        return self.tags in (Tags.SOME, Tags.ALL)
