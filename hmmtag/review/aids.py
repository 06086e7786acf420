"""What helps a person who is not fluent: the translations of sentences, and the glosses of headwords."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from hmmtag.common.answer_hashes import hash_of
from hmmtag.common.sentences import Sentences
from hmmtag.common.text import printable
from hmmtag.common.words import plain_form
from hmmtag.formats.corpora.layout import Batch
from hmmtag.formats.lexicons.glosses import Sense
from hmmtag.formats.lexicons.text_words import skeletons
from hmmtag.formats.prose.running import Range

_LONGEST_GLOSS = 80  # characters


class SentenceNotes:
    """What a text says of its sentences besides their words, kept while it is read."""

    def __init__(self) -> None:
        self._translations: dict[str, str] = {}  # by `_key`
        self._ranges: dict[str, list[Range]] = {}

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            if isinstance(batch, Batch):
                self._add(batch)
            yield batch

    def _add(self, batch: Batch) -> None:
        translations, ranges = batch.layout.translations(batch), batch.running.ranges if batch.running else []
        if not (translations or ranges):
            return
        sentences = batch.by_sentence(batch.spellings())
        for sentence, text in translations.items():
            if sentence < len(sentences):
                self._translations[_key(sentences[sentence])] = printable(" ".join(text.split()))
        by_sentence = defaultdict[int, list[Range]](list)
        owners = batch.offsets.searchsorted([found.first for found in ranges], "right") - 1
        for sentence, found in zip(owners.tolist(), ranges, strict=True):
            by_sentence[sentence].append(found._replace(first=found.first - int(batch.offsets[sentence])))
        self._ranges |= {_key(sentences[sentence]): own for sentence, own in by_sentence.items()}

    def translation(self, words: Sequence[str]) -> str:
        return self._translations.get(_key(words), "") if self._translations else ""

    def ranges(self, words: Sequence[str]) -> list[Range]:
        """Return the sentence's tokens that the tokeniser split into words."""
        return self._ranges.get(_key(words), [])


def _key(words: Sequence[str]) -> str:
    return hash_of(map(plain_form, words))


class Glossary:
    def __init__(self, senses: Iterable[Sense]) -> None:
        self._senses = defaultdict[str, list[Sense]](list)
        for sense in dict.fromkeys(senses):
            self._senses[skeletons([sense.headword])[0]].append(sense)

    def gloss(self, spellings: Sequence[str], tags: Collection[str]) -> str:
        """Return the meanings of the first of these that is a headword. Homonyms show their tags, these first."""
        for spelling, skeleton in zip(spellings, skeletons(spellings), strict=False):
            near = self._senses.get(skeleton, [])
            senses = (
                [sense for sense in near if _bare(sense.headword) == spelling]
                or [sense for sense in near if _bare(sense.headword).casefold() == spelling.casefold()]
                or near
            )
            if senses:
                return _described(sorted(senses, key=lambda sense: sense.tag not in tags))
        return ""


def _bare(headword: str) -> str:
    return headword.strip("-=⸗†*0123456789")


def _described(senses: Sequence[Sense]) -> str:
    has_homonyms = len({sense.tag for sense in senses}) > 1
    room = max(_LONGEST_GLOSS // len(senses), _LONGEST_GLOSS // 3)
    parts = (
        f"{_cut(sense.gloss, room)} ({sense.tag})" if has_homonyms and sense.tag else _cut(sense.gloss, room)
        for sense in senses
    )
    return printable(_cut("; ".join(dict.fromkeys(parts)), 2 * _LONGEST_GLOSS))


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"
