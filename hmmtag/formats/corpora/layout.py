"""What is known of a corpus file before it is read, and what its first lines then show."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Literal

from hmmtag.common.arrays import Floats
from hmmtag.common.multiwords import Multiwords
from hmmtag.common.sentences import Sentences

if TYPE_CHECKING:
    from hmmtag.formats.prose.tokenizer import Tokenizer

FORMATS = ("auto", "conllu", "columns", "slash", "trees", "jsonl", "text", "chars")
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


@dataclass
class KnownWords:
    """What guides the tokeniser."""

    weights: Mapping[str, float]  # relative frequencies
    listed: Container[str] = ()  # further words, too rare to have one
    counted: bool = True  # otherwise the weights are a word list's, and all equal
    multiwords: Multiwords | None = None
    likelihoods: Callable[[Sentences], Floats] | None = None  # to settle the forms that go both ways
    tokenizer: "Tokenizer | None" = None  # made on first use


@dataclass(frozen=True)
class ReadOptions:
    format: str = "auto"
    tags: Tags = Tags.OPTIONAL
    tag_column: str | None = None
    usual_tag_column: str | None = None  # the model's, used where it suits the format
    with_features: bool = False  # the model's tags are as `NOUN|Case=Nom`
    word_column: int | None = None
    encoding: str | None = None
    measures: tuple[str, ...] = ()  # with these, the file is a table of numbers
    joiner: str | None = None
    skip_bad: bool = False
    side_file: bool = False  # the options were given for the main input, and bind this file only where they fit
    known_words: Container[str] = ()
    known_tags: Container[str] = ()
    file_number: int = 1
    followed: bool = False  # by another file, which must not run into its last sentence
    gold_width: int | None = None  # of the table that this one is a tagged copy of
    paired: Literal["gold", "predicted"] | None = None  # one table holds both
    unfinished: bool = False  # the caller finishes each batch, so that other threads can share the work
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
    bare_tags: Container[str] = ()  # a model's, which get no `|_` where FEATS is empty
    other_tags: str | None = None  # a CoNLL-U column that has tags, if the chosen one has none
    sentence_column: int | None = None
    lemma_column: int | None = None
    document_column: int | None = None
    id_column: int | None = None  # where `1-2` or `1.1` shows that a row is no word
    first_id: str | None = None  # column 1 numbers the tokens, and has this where a sentence starts
    header: tuple[str, ...] = ()
    title_lines: int = 0  # lines before the data, the header included
    joiner: str = ""  # between a word and its tag, in word/TAG text
    token_per_line: bool = False
    boundary: str | None = None  # a token that ends a sentence
    labelled: bool = False  # an id or a speaker starts each line
    marks: str = ""  # a pattern for the tokens that are no words
    chunked: bool = False  # as the Penn Treebank's .pos files are

    def describe(self) -> str:
        if self.format == "conllu":
            return "CoNLL-U"
        if self.format == "columns" and self.width == 1:
            return "columns, a word a line"
        if self.format == "columns":
            kind = {"\t": "tab", "": "space", " ": "space", ",": "comma", ";": "semicolon", "|": "bar"}[self.separator]
            return f"{kind}-separated columns{' with a header' if self.header else ''}, words in {self.word_column + 1}"
        if self.format == "slash":
            return f"word{self.joiner}TAG, a {'token' if self.token_per_line else 'sentence'} a line"
        return {
            "text": "text, a sentence a line",
            "jsonl": "JSON Lines",
            "trees": "bracketed trees",
            "chars": "words as sequences of characters",
            "prose": "running prose, which is tokenised",
        }[self.format]
