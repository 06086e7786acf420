"""The interlinear texts of FieldWorks Language Explorer. They come back with a `pos` item for each word."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from hmmtag.common.files import name_in_output
from hmmtag.common.words import is_punctuation
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import (
    AnsweredWord,
    DocumentLayout,
    answered_passages,
    batch_size,
    ids_by_sentence,
    joined,
)
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import Passage
from hmmtag.formats.xml.escapes import escaped, quoted

if TYPE_CHECKING:
    from hmmtag.formats.xml.parsing import Element, XmlFile
    from hmmtag.formats.xml.slots import Slot, Stretch

log = logging.getLogger("hmmtag")

_READ_BYTES = 1 << 22  # at a time
_PHRASES = "interlinear-text/paragraphs/paragraph/phrases/*"  # some versions call a phrase a word
_WRITTEN_KINDS = ("pos", "gls", "cf")
_GUESS = {"analysisStatus": "guessByStatisticalAnalysis"}
_STEMS = ("root", "stem", "bound root", "bound stem", "particle", "phrase")
_PUNCTUATION = "PUNCT"  # FLEx gives it no category, but a model needs one
_PLACEHOLDER_GLOSS = "(hmmtag)"
_DROPPED = (
    "FLEx's importer will drop the tags of {} without a gloss; "
    f"--approve adds the gloss {_PLACEHOLDER_GLOSS}, and FLEx then keeps them as approved"
)
_WOULD_PASS = (
    "left {} untagged, since FLEx would take a tag beside their gloss or morphemes as approved; --approve tags them"
)
_AMONG_GUESSES = "FLEx's importer will drop the tags of {} whose gloss or morphemes are its own guesses"


class _Languages(NamedTuple):
    vernacular: str  # the writing system of the words
    analysis: str  # and that of their categories


class _Word(NamedTuple):
    """What writing needs to know of a word of the document."""

    end: "Slot"
    kinds: Collection[str]  # of its items that have a value
    empty_items: "Mapping[str, tuple[Slot, dict[str, str]]]"  # by kind, with their attributes
    has_guessed_tag: bool
    is_guessed: bool  # its morphemes or, without any, its gloss
    is_analysed: bool


class _NewWords(NamedTuple):
    """Where the words of a phrase go, if it has none."""

    slot: "Slot"
    needs_list: bool


class _Part(NamedTuple):
    """A batch's share of the document."""

    stretch: "Stretch"
    file: "XmlFile"
    languages: _Languages
    ids: dict[int, str]  # of its texts, by their first phrase


class FlexText(DocumentLayout):
    format, is_xml = "flextext", True

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return sample.root == "document" and b"<interlinear-text" in sample.start

    def describe(self) -> str:
        return "FLEx interlinear text"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        return (
            "no word has a category that is not a guess; export the Word Cat. line too" if options.needs_tags else None
        )

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        from hmmtag.formats.xml.parsing import XmlFile

        reader = _Reader(XmlFile.of(text.source, text.blocks, text.line, "document"), options)
        for passages, part in reader.parts():
            yield self.batch_of(passages, options, text.source.name, part)
        if reader.guess_count:
            count = f"{reader.guess_count:,} of its categories"
            log.info(f"{text.source.name}: {count} are marked as guesses, and count as no tag")

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return ids_by_sentence(batch, batch.origin.state.ids)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        part: _Part = batch.origin.state
        writer = _Writer(part.languages, options.approves)
        for passage, words in answered_passages(batch, answers):
            if isinstance(passage.handle, _NewWords):
                writer.add_words(passage.handle, words)
            else:
                writer.complete_words(words)
        for cause, tokens in writer.losses.items():
            batch.note_loss(cause, tokens, options)
        return part.file.as_saved(part.stretch.filled(writer.contents))


class _Reader:
    def __init__(self, file: "XmlFile", options: ReadOptions) -> None:
        from hmmtag.formats.xml.slots import SlottedFile

        self._file, self._slots, self._options = file, SlottedFile(file), options
        while file.read_on(_READ_BYTES) and not _analysis_language(file.root):
            pass
        self._languages = _Languages(_vernacular(file.root, options), _analysis_language(file.root) or "en")
        self._story: Element = None
        self._titles: dict[str, None] = {}  # of the texts so far
        self._has_tags, self.guess_count = False, 0

    def parts(self) -> Iterator[tuple[list[Passage], _Part]]:
        goes_on = self._file.read_on(0)
        while True:
            phrases = self._file.root.xpath(_PHRASES)
            unfinished = phrases.pop() if goes_on and phrases else None
            if phrases or not goes_on:
                yield from self._parts_of(phrases, unfinished)
            if not goes_on:
                return
            goes_on = self._file.read_on(_READ_BYTES)

    def _parts_of(self, phrases: "list[Element]", unfinished: "Element | None") -> list[tuple[list[Passage], _Part]]:
        if self._options.trains and not self._has_tags:
            categories = self._file.root.iterfind(".//word/item[@type='pos']")
            self._has_tags = any(item.text and not _is_guess([item]) for item in categories)
        groups: list[tuple[int, list[Passage], dict[int, str]]] = [(0, [], {})]  # each with its first slot
        size, most = 0, batch_size(self._options)
        for phrase in phrases:
            if size >= most:
                groups.append((self._slots.slot_count, [], {}))
                size = 0
            _, passages, ids = groups[-1]
            if title := self._new_title(phrase):
                ids[len(passages)] = title
            passages.append(self._passage(phrase))
            size += len(passages[-1].text)
        stretch, ends = self._slots.stretch_before(unfinished), [*(first for first, _, _ in groups[1:]), None]
        return [
            (passages, _Part(stretch.between(first, end), self._file, self._languages, ids))
            for (first, passages, ids), end in zip(groups, ends, strict=True)
        ]

    def _new_title(self, phrase: "Element") -> str | None:
        """Return the id of the text that a phrase opens, if it opens one."""
        story = next(phrase.iterancestors("interlinear-text"))
        if story is self._story:
            return None
        self._story, number, items = story, len(self._titles) + 1, _Items(story)
        title = items.text("title-abbreviation", "") or items.text("title", "")
        title = title or f"{name_in_output(self._file.name)}:{number}"
        title = f"{title}:{number}" if title in self._titles else title
        self._titles[title] = None
        return title

    def _passage(self, phrase: "Element") -> Passage:
        (vernacular, analysis), items, line = self._languages, _Items(phrase), self._file.line_of(phrase)
        translation = items.text("gls", analysis) or items.text("lit", analysis)
        lists = list(phrase.iterchildren("words"))
        if words := [self._word(word) for own in lists for word in own.iterchildren("word")]:
            return joined(words, line, None)._replace(translation=translation)
        text = items.text("txt", vernacular)
        handle = _NewWords(self._slots.at_end_of(lists[0] if lists else phrase), not lists) if text else None
        return Passage(text, line, is_sentence=True, handle=handle, translation=translation)

    def _word(self, word: "Element") -> tuple[str, str, str, _Word | None]:
        """Return its spelling, its tag, its lemma and its handle."""
        (vernacular, analysis), items = self._languages, _Items(word)
        if mark := items.text("punct", vernacular):
            return mark, _PUNCTUATION * self._has_tags, "", None
        groups = list(word.iterchildren("morphemes"))
        morphs = [morph for group in groups for morph in group.iterchildren("morph")]
        spelled = items.text("txt", vernacular)
        spelled = spelled or "".join(_Items(morph).text("txt", vernacular).strip("-=") for morph in morphs)
        tag, lemma = items.text("pos", analysis), items.text("cf", vernacular)
        has_guessed_tag, has_guessed_morphs = items.is_guess("pos"), _is_guess(groups)
        if self._options.tags is not Tags.IGNORED:  # its tags are to be learnt or scored, so only a person's count
            self.guess_count += has_guessed_tag
            tag, lemma = "" if has_guessed_tag else tag, "" if items.is_guess("cf") else lemma
        stems = [] if lemma or has_guessed_morphs else [morph for morph in morphs if morph.get("type") in _STEMS]
        if len(stems) == 1:
            lemma = _Items(stems[0]).text("cf", vernacular).lstrip("*")
        if "punct" in items.by_kind:
            return spelled, tag, lemma, None
        is_guessed = has_guessed_morphs or (not morphs and items.is_guess("gls"))
        kinds = [kind for kind in _WRITTEN_KINDS if kind in items.by_kind and items.text(kind, "")]
        is_analysed = ("gls" in kinds or bool(morphs)) and not is_guessed
        return spelled, tag, lemma, self._handle(word, items, kinds, (has_guessed_tag, is_guessed, is_analysed))

    def _handle(self, word: "Element", items: "_Items", kinds: list[str], flags: tuple[bool, bool, bool]) -> _Word:
        languages = {"pos": self._languages.analysis, "gls": self._languages.analysis, "cf": self._languages.vernacular}
        lacking = [kind for kind in languages if kind in items.by_kind and kind not in kinds]
        candidates = {item: kind for kind in lacking for item in items.in_language(kind, languages[kind])[:1]}
        in_order = [item for item in word if item in candidates] if candidates else []
        empty = {candidates[item]: (self._slots.in_place_of(item), dict(item.attrib)) for item in in_order}
        return _Word(self._slots.at_end_of(word), kinds, empty, *flags)


class _Items:
    """The items of a text, a phrase, a word or a morph."""

    def __init__(self, parent: "Element") -> None:
        self.by_kind: dict[str, list[Element]] = {}
        for item in parent.iterchildren("item"):
            self.by_kind.setdefault(item.get("type"), []).append(item)

    def in_language(self, kind: str, language: str) -> "list[Element]":
        return [item for item in self.by_kind.get(kind, ()) if item.get("lang") == language]

    def text(self, kind: str, language: str) -> str:
        """In that writing system, or else in any."""
        items = self.by_kind.get(kind)
        if not items or len(items) == 1:
            return _text(items[0]) if items else ""
        return next(filter(None, map(_text, [*self.in_language(kind, language), *items])), "")

    def is_guess(self, kind: str) -> bool:
        return kind in self.by_kind and _is_guess(self.by_kind[kind])


def _text(item: "Element") -> str:
    """FLEx splits a text of several writing systems or styles into runs, between which white space is only layout."""
    if not len(item):
        return str(item.text or "").strip()
    runs = item.findall("run")
    return "".join(text for part in runs or [item] for text in part.xpath("text()")).strip()


def _is_guess(parts: "Iterable[Element]") -> bool:
    return any(part.get("analysisStatus", "").startswith("guess") for part in parts)


def _vernacular(root: "Element", options: ReadOptions) -> str:
    """Of several writing systems, that with the most known words, or else the most words."""
    scores = Counter[str]()
    for item in root.iterfind(".//word/item[@type='txt']"):
        scores[item.get("lang", "")] += 1 + 100 * (item.text in options.known_words) if item.text else 0
    others = root.xpath("(//phrase/item[@type='txt']/@lang)[1]")
    return scores.most_common(1)[0][0] if scores else str(others[0]) if others else "und"


def _analysis_language(root: "Element") -> str | None:
    used = Counter(root.xpath("//word/item[@type='pos']/@lang"))
    declared = root.xpath("//language[not(@vernacular='true')]/@lang")
    return str(used.most_common(1)[0][0]) if used else str(declared[0]) if declared else None


class _Writer:
    """Collects what goes into the slots, and what the user must know of its fate in FLEx.

    Its importer (BIRDInterlinearImporter.cs) keeps a category only in an analysis, which it makes of a gloss or of
    morphemes that are no guess, and which it takes as approved whatever the category's own status.
    """

    def __init__(self, languages: _Languages, approves: bool) -> None:
        self._languages, self._approves = languages, approves
        self.contents: dict[int, str] = {}  # by slot
        self.losses: dict[str, list[int]] = defaultdict(list)  # tokens, by cause
        self._new_word = cache(self._new_word_uncached)

    def add_words(self, place: _NewWords, words: list[AnsweredWord]) -> None:
        written = [self._new_word(word.text, word.tag, word.lemma) for word in words]
        if not self._approves:
            self.losses[_DROPPED] += [
                word.token for word, (_, is_mark) in zip(words, written, strict=True) if not is_mark
            ]
        if place.needs_list:
            self.contents[place.slot.number] = (
                f"{place.slot.indent}<words>{''.join(text for text, _ in written)}</words>"
            )
        else:
            self.contents[place.slot.number] = "".join(place.slot.indent + text for text, _ in written)

    def _new_word_uncached(self, text: str, tag: str, lemma: str | None) -> tuple[str, bool]:
        """Return its element, and whether it is punctuation."""
        is_mark = is_punctuation(text)
        values = {"punct": text} if is_mark else {"txt": text} | self._values(tag, self._approves, lemma)
        return f"<word>{''.join(self._item(kind, value, {}) for kind, value in values.items())}</word>", is_mark

    def complete_words(self, words: list[AnsweredWord]) -> None:
        for word in words:
            own: _Word | None = word.given and word.given.handle
            if not own or not word.given:
                continue
            lacks_tag = not word.given.tag or (self._approves and own.has_guessed_tag)
            gets_tag = lacks_tag and (self._approves or not own.is_analysed)
            if lacks_tag and (own.is_guessed or not self._approves):
                cause = _AMONG_GUESSES if own.is_guessed else _DROPPED if gets_tag else _WOULD_PASS
                self.losses[cause].append(word.token)
            gets_gloss = gets_tag and self._approves and not (own.is_guessed or own.is_analysed)
            values = self._values(word.tag if gets_tag else None, gets_gloss, None if word.given.lemma else word.lemma)
            self._fill(own, {kind: value for kind, value in values.items() if kind not in own.kinds})

    @staticmethod
    def _values(tag: str | None, has_gloss: bool, lemma: str | None) -> dict[str, str]:
        values = {"pos": tag, "gls": _PLACEHOLDER_GLOSS if has_gloss else None, "cf": lemma}
        return {kind: value for kind, value in values.items() if value is not None}

    def _fill(self, word: _Word, values: dict[str, str]) -> None:
        added = ""
        for kind, value in values.items():
            if kind in word.empty_items:
                slot, attributes = word.empty_items[kind]
                self.contents[slot.number] = self._item(kind, value, attributes)
            else:
                added += word.end.indent + self._item(kind, value, {})
        self.contents[word.end.number] = added

    def _item(self, kind: str, value: str, attributes: dict[str, str]) -> str:
        language = self._languages.analysis if kind in ("pos", "gls") else self._languages.vernacular
        attributes = (attributes or {"type": kind, "lang": language}) | (_GUESS if kind in ("pos", "cf") else {})
        return f"<item {' '.join(f'{name}={quoted(own)}' for name, own in attributes.items())}>{escaped(value)}</item>"
