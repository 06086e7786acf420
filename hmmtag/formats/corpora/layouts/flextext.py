"""The interlinear texts of FieldWorks Language Explorer. They come back with a `pos` item for each word."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from hmmtag.common.files import name_in_output
from hmmtag.common.words import is_punctuation
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import AnsweredWord, DocumentLayout, answered_passages, ids_by_sentence, joined
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import Passage
from hmmtag.formats.xml.escapes import writable

if TYPE_CHECKING:
    from hmmtag.formats.xml.parsing import Element, XmlFile

log = logging.getLogger("hmmtag")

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


class _Document(NamedTuple):
    file: "XmlFile"
    vernacular: str  # the writing system of the words
    analysis: str  # and that of their categories
    ids: dict[int, str]  # of its texts, by their first phrase
    skips_guesses: bool = False  # its tags are to be learnt or scored, so only a person's count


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

        file = XmlFile.of(text.source, text.blocks, text.line)
        root = file.whole()
        document = _Document(file, _vernacular(root, options), _analysis_language(root), {})
        categories = root.findall(".//word/item[@type='pos']")
        if options.tags is not Tags.IGNORED and (guesses := [item for item in categories if _is_guess([item])]):
            log.info(f"{file.name}: {len(guesses):,} of its categories are marked as guesses, and count as no tag")
            document = document._replace(skips_guesses=True)
        has_tags = any(item.text and not _is_guess([item]) for item in categories)
        passages: list[Passage] = []
        for number, story in enumerate(root.iter("interlinear-text"), 1):
            title = (
                _item(story, "title-abbreviation", "")
                or _item(story, "title", "")
                or f"{name_in_output(file.name)}:{number}"
            )
            document.ids[len(passages)] = f"{title}:{number}" if title in document.ids.values() else title
            phrases = story.iterfind("paragraphs/paragraph/phrases/*")  # some versions call a phrase a word
            passages += (_passage(phrase, document, options.trains and has_tags) for phrase in phrases)
        yield self.batch_of(passages, options, file.name, document)

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return ids_by_sentence(batch, batch.origin.state.ids)

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        document: _Document = batch.origin.state
        losses: dict[str, list[int]] = defaultdict(list)  # tokens, by cause
        for passage, words in answered_passages(batch, answers):
            for word in words:
                element = word.given.handle if word.given else _new_word(passage.handle, word, document)
                if _items(element, "punct"):
                    continue
                if cause := _add_tag(element, word, document, options.approves):
                    losses[cause].append(word.token)
                _fill(element, "cf", document.vernacular, None if word.given and word.given.lemma else word.lemma)
        for cause, tokens in losses.items():
            batch.note_loss(cause, tokens, options)
        return document.file.serialised()


def _vernacular(root: "Element", options: ReadOptions) -> str:
    """Of several writing systems, that with the most known words, or else the most words."""
    scores = Counter[str]()
    for item in root.iterfind(".//word/item[@type='txt']"):
        scores[item.get("lang", "")] += 1 + 100 * (item.text in options.known_words) if item.text else 0
    others = root.xpath("//phrase/item[@type='txt']/@lang")
    return scores.most_common(1)[0][0] if scores else str(others[0]) if others else "und"


def _analysis_language(root: "Element") -> str:
    used = Counter(root.xpath("//word/item[@type='pos']/@lang"))
    declared = root.xpath("//language[not(@vernacular='true')]/@lang")
    return str(used.most_common(1)[0][0] if used else declared[0] if declared else "en")


def _text(item: "Element") -> str:
    """FLEx splits a text of several writing systems or styles into runs, between which white space is only layout."""
    if not len(item):
        return str(item.text or "").strip()
    runs = item.findall("run")
    return "".join(text for part in runs or [item] for text in part.xpath("text()")).strip()


def _item(element: "Element", kind: str, language: str) -> str:
    """In that writing system, or else in any."""
    items = sorted(_items(element, kind), key=lambda item: item.get("lang") != language)
    return next(filter(None, map(_text, items)), "")


def _passage(phrase: "Element", document: _Document, tags_punctuation: bool) -> Passage:
    words: list[tuple[str, str, str, Any]] = []
    for word in phrase.iterfind("words/word"):
        if mark := _item(word, "punct", document.vernacular):
            words.append((mark, _PUNCTUATION * tags_punctuation, "", word))
            continue
        morphs = word.findall("morphemes/morph")
        spelled = _item(word, "txt", document.vernacular)
        spelled = spelled or "".join(_item(morph, "txt", document.vernacular).strip("-=") for morph in morphs)
        stems = [_item(morph, "cf", document.vernacular) for morph in morphs if morph.get("type") in _STEMS]
        if _is_guess(word.iterchildren("morphemes")):  # no person has approved these
            stems = []
        tag, lemma = _item(word, "pos", document.analysis), _item(word, "cf", document.vernacular)
        if document.skips_guesses:
            tag = "" if _is_guess(_items(word, "pos")) else tag
            lemma = "" if _is_guess(_items(word, "cf")) else lemma
        words.append((spelled, tag, lemma or (stems[0].lstrip("*") if len(stems) == 1 else ""), word))
    line = document.file.line_of(phrase)
    translation = _item(phrase, "gls", document.analysis) or _item(phrase, "lit", document.analysis)
    if words:
        return joined(words, line, phrase)._replace(translation=translation)
    text = _item(phrase, "txt", document.vernacular)
    return Passage(text, line, is_sentence=True, handle=phrase, translation=translation)


def _new_word(phrase: "Element", word: AnsweredWord, document: _Document) -> "Element":
    from hmmtag.formats.xml.parsing import append_to

    words = phrase.find("words")
    element = append_to(
        append_to(phrase, phrase.makeelement("words")) if words is None else words, phrase.makeelement("word")
    )
    kind = "punct" if is_punctuation(word.text) else "txt"
    append_to(element, element.makeelement("item", {"type": kind, "lang": document.vernacular})).text = word.text
    return element


def _add_tag(element: "Element", word: AnsweredWord, document: _Document, approves: bool) -> str | None:
    """Give a word the tag that it lacks. Return what the user must know of its fate in FLEx.

    Its importer (BIRDInterlinearImporter.cs) keeps a category only in an analysis, which it makes of a gloss or of
    morphemes that are no guess, and which it takes as approved whatever the category's own status.
    """
    if word.given and word.given.tag and not (approves and _is_guess(_items(element, "pos"))):
        return None
    has_gloss = bool(_item(element, "gls", document.analysis))
    morphemes = list(element.iterchildren("morphemes"))
    has_morphemes = any(group.find("morph") is not None for group in morphemes)
    is_guessed = _is_guess(morphemes) or (not has_morphemes and _is_guess(_items(element, "gls")))
    is_analysed = (has_gloss or has_morphemes) and not is_guessed
    if is_analysed and not approves:
        return _WOULD_PASS
    _fill(element, "pos", document.analysis, word.tag)
    if is_guessed:
        return _AMONG_GUESSES
    if not approves:
        return _DROPPED
    if not is_analysed:
        _fill(element, "gls", document.analysis, _PLACEHOLDER_GLOSS, is_guess=False)
    return None


def _items(element: "Element", kind: str) -> "list[Element]":
    return [item for item in element.iterchildren("item") if item.get("type") == kind]


def _is_guess(parts: "Iterable[Element]") -> bool:
    return any(part.get("analysisStatus", "").startswith("guess") for part in parts)


def _fill(word: "Element", kind: str, language: str, value: str | None, is_guess: bool = True) -> None:
    from hmmtag.formats.xml.parsing import append_to

    if value is None or _item(word, kind, language):
        return
    item = next((item for item in _items(word, kind) if item.get("lang") == language), None)
    item = append_to(word, word.makeelement("item", {"type": kind, "lang": language})) if item is None else item
    if is_guess:
        item.attrib.update(_GUESS)
    item.text = writable(value)
