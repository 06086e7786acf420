"""What is known of a corpus file before it is read, and what its first lines then show."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

FORMATS = ("auto", "conllu", "columns", "slash", "text", "chars")
CONLLU_COLUMNS = {"upos": (3,), "xpos": (4,), "upos+feats": (3, 5)}


class Tags(Enum):
    """What a command wants of a file's tags."""

    IGNORED = "ignored"
    OPTIONAL = "optional"
    SOME = "some"  # partly tagged text
    ALL = "all"  # `_` is the only way to leave a token untagged


class Prose(Enum):
    """When plain text is tokenised."""

    NEVER = "never"
    IF_PLAIN = "if its punctuation is attached to its words"
    UNLESS_TOKENISED = "unless its punctuation stands apart"
    ALWAYS = "always"


class KnownWords(NamedTuple):
    """What guides the tokeniser."""

    weights: Mapping[str, float]  # relative frequencies
    listed: Container[str] = ()  # further words, too rare to have one
    counted: bool = True  # otherwise the weights are a word list's, and all equal


@dataclass(frozen=True)
class ReadOptions:
    format: str = "auto"
    tags: Tags = Tags.OPTIONAL
    tag_column: str | None = None
    usual_tag_column: str | None = None  # the model's, used where it suits the format
    word_column: int | None = None
    encoding: str | None = None
    side_file: bool = False  # the options were given for the main input, and bind this file only where they fit
    known_words: Container[str] = ()
    known_tags: Container[str] = ()
    followed: bool = False  # by another file, which must not run into its last sentence
    gold_width: int | None = None  # of the table that this one is a tagged copy of
    tokenised: bool = False  # the user says so
    prose: Prose = Prose.NEVER
    prose_words: Callable[[], KnownWords] = field(default=lambda: KnownWords({}), repr=False)  # asked only for prose
    tag_map: Mapping[str, str] = field(default_factory=dict)

    @property
    def needs_tags(self) -> bool:
        return self.tags in (Tags.SOME, Tags.ALL)


@dataclass(frozen=True)
class Layout:
    format: str
    separator: str = ""  # between fields; empty for runs of blanks
    quoted: bool = False
    width: int | None = None  # of columns
    word_column: int = 0
    tag_columns: tuple[int, ...] = ()
    tag_column_name: str | None = None  # as a user would give it
    other_tags: str | None = None  # a CoNLL-U column that has tags, if the chosen one has none
    sentence_column: int | None = None
    first_id: str | None = None  # column 1 numbers the tokens, and has this where a sentence starts
    header: tuple[str, ...] = ()
    title_lines: int = 0  # lines before the data, the header included
    joiner: str = ""  # between a word and its tag, in word/TAG text
    token_per_line: bool = False
    boundary: str | None = None  # a token that ends a sentence

    def describe(self) -> str:
        if self.format == "conllu":
            return "CoNLL-U"
        if self.format == "columns" and self.width == 1:
            return "columns, a word a line"
        if self.format == "columns":
            kind = {"\t": "tab", "": "space", ",": "comma", ";": "semicolon", "|": "bar"}[self.separator]
            return f"{kind}-separated columns{' with a header' if self.header else ''}, words in {self.word_column + 1}"
        if self.format == "slash":
            return f"word{self.joiner}TAG, a {'token' if self.token_per_line else 'sentence'} a line"
        return {
            "text": "text, a sentence a line",
            "chars": "words as sequences of characters",
            "prose": "running prose, which is tokenised",
        }[self.format]
