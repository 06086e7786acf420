"""ELAN's annotation files. They come back with tiers of words, tags and lemmas under each tier of text."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from hmmtag.common.files import name_in_output
from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import Answers
from hmmtag.formats.corpora.documents import DocumentLayout, answered_passages, ids_by_sentence, joined
from hmmtag.formats.corpora.layout import Batch, RunningText, WriteOptions
from hmmtag.formats.corpora.options import CONLLU_COLUMNS, ReadOptions
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.prose.texts import Passage
from hmmtag.formats.xml.annotations import Annotation
from hmmtag.formats.xml.parsing import XmlFile
from hmmtag.formats.xml.tiers import ASSOCIATION, DIVISIONS, MOSTLY, SUBDIVISION, Tiers, matches

log = logging.getLogger("hmmtag")


_ROOT = "ANNOTATION_DOCUMENT"


class _Speech(NamedTuple):
    """A tier of text, and those under it by their role."""

    text: str
    tiers: dict[str, Any]


class Elan(DocumentLayout):
    format, is_xml = "elan", True
    understands = ("tier", "tag-column")

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return sample.root == _ROOT

    def describe(self) -> str:
        return "ELAN annotations"

    def fault_without_tags(self, options: ReadOptions) -> str | None:
        return "no tier of tags stands under a tier of words; name it with --tag-column" if options.needs_tags else None

    def batches(self, text: RunningText, options: ReadOptions) -> Iterator[Batch]:
        tiers = Tiers(XmlFile.of(text.source, text.blocks, text.line, _ROOT))
        wanted = None if options.tag_column in CONLLU_COLUMNS else options.tag_column
        passages, ids = list[Passage](), dict[int, str]()
        for name, words in _chosen(tiers, options.tiers).items():
            below = {"word": words, "pos": tiers.beside(words, "pos", wanted), "lemma": tiers.beside(words, "lemma")}
            if wanted and not below["pos"] and not options.side_file:
                others = tiers.children(words, ASSOCIATION) if words else []
                raise HmmtagError(
                    f"{text.source.name}: no tier {wanted!r} has a tag for each word of {name!r}; "
                    f"under its words there is {sample(others, 15) or 'none'}"
                )
            ids[len(passages)] = f"{name_in_output(text.source.name)}:{name}"
            passages += _passages(tiers, _Speech(name, below))
        yield self.batch_of(passages, options, text.source.name, (tiers, ids))

    def documents(self, batch: Batch) -> dict[int, str] | None:
        return ids_by_sentence(batch, batch.origin.state[1])

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        tiers: Tiers = batch.origin.state[0]
        refused: dict[str, list[int]] = defaultdict(list)  # tokens, by tier
        for passage, words in answered_passages(batch, answers):
            speech, annotation = passage.handle
            if not words:
                continue
            has_lemmas, names = words[0].lemma is not None, speech.tiers
            for role in ("word", "pos", "lemma")[: 2 + has_lemmas]:
                names[role] = names[role] or tiers.add_tier(role, names["word"] or speech.text, speech.text)
            ids = [word.given.handle.id for word in words if word.given]
            ids = ids or tiers.divide(names["word"], annotation.id, [word.text for word in words])
            lacking = {
                "pos": {own: word for own, word in zip(ids, words, strict=True) if not (word.given and word.given.tag)},
                "lemma": {
                    own: word
                    for own, word in zip(ids, words, strict=True)
                    if has_lemmas and not (word.given and word.given.lemma)
                },
            }
            for role, found in lacking.items():
                values = {own: word.tag if role == "pos" else word.lemma or "" for own, word in found.items()}
                refused[names[role]] += [found[own].token for own in tiers.fill(names[role], values)] if found else []
        for tier, tokens in refused.items():
            cause = (
                f"left {{}} without a value in {tier!r}, whose controlled vocabulary lacks the model's tags or lemmas; "
            )
            batch.note_loss(cause + "add those to it, or give --tag-map", tokens, options)
        return tiers.serialised()


def _value(annotation: Annotation | None) -> str:
    return annotation.value.strip() if annotation else ""


def _chosen(tiers: Tiers, patterns: tuple[str, ...]) -> dict[str, str | None]:
    """The tiers of text, each with its tier of words."""
    filled = [name for name in tiers.by_name if any(map(_value, tiers.annotations(name)))]
    listed = f"its tiers with text are {sample(filled, 30)}" if filled else "no tier has any text"
    names: list[str] = []
    word_tier = cache(tiers.word_tier)
    for pattern in patterns:
        found = [pattern] if pattern in tiers.by_name else [name for name in tiers.by_name if matches(name, pattern)]
        if not any(matches(name, wanted) for wanted in patterns for name in tiers.by_name):
            raise HmmtagError(f"{tiers.file.name}: has no tier {pattern!r}; {listed}")
        if not found:
            log.warning(f"{tiers.file.name}: has no tier {pattern!r}; {listed}")
        names += found
    if not patterns:
        names = [name for name in filled if tiers.constraint(name) not in DIVISIONS and word_tier(name)] or filled
        kinds = {name.partition("@")[0] for name in names}  # a speaker whose words are not split yet has text too
        names = [name for name in filled if name.partition("@")[0] in kinds]
        if len(kinds) > 1:
            raise HmmtagError(f"{tiers.file.name}: name the tier that holds the text with --tier; {listed}")
        log.info(f"{tiers.file.name}: the text is in {sample(names)}" if names else f"{tiers.file.name}: {listed}")
    chosen: dict[str, str | None] = {}
    for name in names:
        values, parent = list(map(_value, tiers.annotations(name))), tiers.parent(name)
        is_divided = parent and tiers.constraint(name) in DIVISIONS
        if parent and is_divided and values and sum(" " not in value for value in values) >= MOSTLY * len(values):
            chosen[parent] = name  # the user has named the words themselves
        elif name not in chosen:
            chosen[name] = word_tier(name)
    return chosen


def _passages(tiers: Tiers, speech: _Speech) -> Iterator[Passage]:
    words, tags, lemmas = (tiers.under(speech.tiers[role]) for role in ("word", "pos", "lemma"))
    can_grow, left_out = not speech.tiers["word"] or tiers.constraint(speech.tiers["word"]) == SUBDIVISION, 0
    translations = tiers.translations(speech.text)
    for annotation in tiers.annotations(speech.text):
        line, translation, given = annotation.line, translations.get(annotation.id, ""), []
        for word in words.get(annotation.id, ()):
            tag, lemma = tags.get(word.id), lemmas.get(word.id)
            given.append(
                (word.value, tag[0].value.strip() if tag else "", lemma[0].value.strip() if lemma else "", word)
            )
        if given:
            yield joined(given, line, (speech, annotation))._replace(translation=translation)
        elif can_grow:
            yield Passage(annotation.value, line, handle=(speech, annotation), translation=translation)
        else:
            left_out += bool(_value(annotation))
    if left_out:
        log.warning(
            f"{tiers.file.name}: skipped {plural(left_out, 'annotation')} of {speech.text!r} "
            f"without words in {speech.tiers['word']!r}, whose words need times"
        )
