"""Any model as packed arrays, which load in milliseconds. Nothing reaches a compiled loop unchecked."""

from dataclasses import replace
from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Ints, look_up, segment_sum
from hmmtag.model.empty_moves import EmptyMoves
from hmmtag.model.hmm import Kind, WittenBellTable
from hmmtag.model.sparse import TagLists, Tally
from hmmtag.model.words.candidates.rules import NAME, OutOfVocabularyLexicon, Rules
from hmmtag.model.words.guesser.guesser import Guesser, KnownWordIndex
from hmmtag.model.words.guesser.shapes import ShapeClasses
from hmmtag.model.words.guesser.word_features import WordFeatures
from hmmtag.model.words.histories import HistoryKeys
from hmmtag.model.words.model import WordModel
from hmmtag.model.words.support import STEPS, Support
from hmmtag.model.words.vocabulary import Vocabulary

from . import annotations, headwords
from .chain_form import check_tags, check_words, decode_chain, encode_chain
from .packing import Section, pack, pack_words

_WORD_TABLES = ("before", "after", "pairs", "histories")  # the stored names of WordModel.word_tables
_ROUNDING = 1e-4
_STORED_AS = {"knn_disagreement": "unlike_peers", "context_loss": "misfit"}
_MOST_COUNT = 1e18
_LEAST_COUNT = 1e-200


def encode(model: WordModel) -> dict[str, Any]:
    vocabulary = model.vocabulary
    document: dict[str, Any] = {
        "tags": model.tags,
        "end_state": model.has_end,
        "spans": model.spans,
        "vocabulary": {
            "words": vocabulary.words,
            "listed": pack(vocabulary.listed),
            "covers_case": vocabulary.covers_case,
            "sizes": pack(np.diff(vocabulary.starts)),
            "tags": pack(vocabulary.tags),
            "emissions": pack(model.emissions),
        },
        "transitions": pack(model.transitions),
    }
    if model.empty:
        document["chain"] = encode_chain(model)
    if vocabulary.rules:
        document["rules"] = _encode_rules(vocabulary.rules)
    if model.tag_counts is not None:
        document["tag_counts"] = pack(model.tag_counts)
    if model.entry_counts is not None:
        document["entry_counts"] = pack(model.entry_counts)
    for name, table in zip(("trigrams", *_WORD_TABLES), (model.trigrams, *model.word_tables), strict=True):
        if table:
            keys, counts = table.tally
            document[name] = {
                "strength": table.strength,
                "keys": pack(np.diff(keys, prepend=0)),
                "counts": pack(counts),
            }
            if table.categories is not None:
                document[name]["categories"] = pack(table.categories)
    if model.folds:
        document["folds"] = True
    if model.support:
        document["support"] = {
            _STORED_AS.get(name, name): pack(values) for name, values in model.support._asdict().items()
        }
    if model.guesser and vocabulary.classes:
        guesser = model.guesser
        shapes = pack(np.diff(vocabulary.classes.shapes, prepend=0))
        document["guesser"] = {"shapes": shapes} | _encode_guesser(guesser, vocabulary)
        if len(vocabulary.classes.endings):
            document["endings"] = pack(np.diff(vocabulary.classes.endings, prepend=0))
        if guesser.known_words.word_features:
            document["notes"] = {
                str(number): _encode_notes(notes) for number, notes in enumerate(guesser.known_words.word_features)
            }
    return document | annotations.encode(model)


def _encode_guesser(guesser: Guesser, vocabulary: Vocabulary) -> dict[str, Any]:
    section: dict[str, Any] = {
        "most_candidates": guesser.most_candidates,
        "beam": guesser.beam,
        "family": pack(look_up(guesser.known_words.words, vocabulary.ids)),
        "family_sizes": pack(np.diff(guesser.known_words.starts)),
        "family_tags": pack(guesser.known_words.tags),
        "part_sizes": pack(np.diff(guesser.part_starts)),
        "parts": pack(guesser.parts - (len(guesser.part_starts) - 1)),
        "features": pack(guesser.features),
        "sizes": pack(np.diff(guesser.starts)),
        "labels": pack(guesser.labels),
        "weights": pack(guesser.weights),
    }
    if guesser.category_guesser and guesser.category_of is not None:
        section["categories"] = pack(guesser.category_of)
        section["of_categories"] = _encode_guesser(guesser.category_guesser, vocabulary)
    return section


def _encode_notes(notes: WordFeatures) -> dict[str, Any]:
    return {
        "cased": notes.cased,
        "sizes": pack(np.diff(notes.starts)),
        "codes": pack(notes.codes),
        **pack_words(notes.table),
        **({"headwords": headwords.encode(notes.headwords)} if notes.headwords else {}),
        **(_encode_agreement(notes.agreement) if notes.agreement else {}),
    }


def _encode_agreement(agreement: dict[str, float]) -> dict[str, Any]:
    return {"tag_names": list(agreement), "agreement": pack(np.array(list(agreement.values())))}


def _agreement(section: Section) -> dict[str, float] | None:
    if "tag_names" not in section:
        return None
    names = section.strings("tag_names")
    return dict(zip(names, section.reals("agreement", 0, 1, len(names)).tolist(), strict=True))


def _notes(root: Section) -> tuple[WordFeatures, ...]:
    found = []
    for number in range(len(root.section("notes")) if "notes" in root else 0):
        section = root.section("notes").section(str(number))
        agreement = _agreement(section)
        starts, codes = section.lists("sizes", "codes", None, len(agreement) if agreement else 1 << 30, ordered=False)
        words, cased = section.words(len(starts) - 1), section.flag("cased")
        found.append(WordFeatures(words, starts, codes, cased, headwords.decode(section), agreement))
    return tuple(found)


def _encode_rules(rules: Rules) -> dict[str, Any]:
    section: dict[str, Any] = {"openers": rules.openers, "attested": rules.attested}
    if rules.headwords:
        section["headwords"] = headwords.encode(rules.headwords)
    if rules.classes:
        section |= {"class_sizes": pack(rules.classes.sizes), "class_tags": pack(rules.classes.tags)}
    if rules.out_of_vocabulary:
        lists = rules.out_of_vocabulary.lists
        section |= {"sizes": pack(lists.sizes), "tags": pack(lists.tags), "counts": pack(lists.values)}
        section["reserve"] = pack_words(rules.out_of_vocabulary.table)
    return section


def _rules(section: Section, names: list[str]) -> Rules:
    tag_count = len(names)
    classes = reserve = None
    if "class_tags" in section:
        starts, tags = section.lists("class_sizes", "class_tags", NAME + 1, tag_count, may_be_empty=True)
        classes = TagLists(starts, tags, np.zeros(len(tags)))
    if "reserve" in section:
        starts, tags = section.lists("sizes", "tags", None, tag_count, may_be_empty=True)
        lists = TagLists(starts, tags, section.reals("counts", 0, _MOST_COUNT, len(tags)))
        reserve = OutOfVocabularyLexicon(section.section("reserve").words(lists.word_count), lists)
    return Rules(reserve, classes, section.flag("openers"), section.flag("attested"), headwords.decode(section, names))


def decode(sections: dict[str, Any]) -> WordModel:
    root = Section(sections)
    tags = root.strings("tags")
    check_tags(tags)
    if tags != sorted(set(tags)):
        raise root.fault("tags", "must be sorted and distinct")
    width = len(tags) + 1
    vocabulary = _vocabulary(root, tags)
    entries = len(vocabulary.tags)
    emissions = root.section("vocabulary").reals("emissions", 0, 1, entries)
    if segment_sum(vocabulary.tags, emissions, 1).max() > 1 + _ROUNDING:
        raise root.fault("vocabulary.emissions", "sum to more than 1 for some tag")
    transitions = root.reals("transitions", 0, 1, width * width).reshape(width, width)
    if transitions.sum(axis=1).max() > 1 + _ROUNDING:
        raise root.fault("transitions", "has a row that sums to more than 1")
    if ("pairs" in root or "rules" in root) and "guesser" not in root:
        raise root.fault("guesser", "is missing")
    if "histories" in root and not ("after" in root and "trigrams" in root):
        raise root.fault("histories", 'needs "after" and "trigrams"')
    counted = "tag_counts" in root or "guesser" in root
    return WordModel(
        kind=Kind.SMOOTHED if "pairs" in root else Kind.GUESSING if "guesser" in root else Kind.TEXTBOOK,
        tags=tags,
        vocabulary=vocabulary,
        emissions=emissions,
        transitions=transitions,
        has_end=root.flag("end_state"),
        tag_counts=root.reals("tag_counts", 0, _MOST_COUNT, width) if counted else None,
        entry_counts=root.reals("entry_counts", 0, _MOST_COUNT, entries) if "pairs" in root else None,
        guesser=_guesser(root.section("guesser"), vocabulary, len(tags), _notes(root)) if "guesser" in root else None,
        trigrams=_table(root, "trigrams", width**3),
        previous_tag_counts=_neighbour_table(root, "before", entries, width),
        next_tag_counts=_neighbour_table(root, "after", entries, width),
        word_bigram_counts=_table(root, "pairs", (entries + 1) ** 2),
        lexicalised_trigram_counts=_table(root, "histories", min(HistoryKeys(width, entries + 1).bound, 1 << 62)),
        empty=_empty_moves(sections["chain"], tags) if "chain" in root else None,
        spans=root.flag("spans"),
        folds="folds" in root and "guesser" in root and root.flag("folds"),
        lemmas=annotations.lemmas(root, "lemmas"),
        corrected_lemmas=annotations.lemmas(root, "corrected_lemmas"),
        headword_spellings=annotations.lemmas(root, "headword_spellings"),
        respelling=annotations.respelling(root),
        corrected_entries=annotations.corrected_entries(root),
        multiwords=annotations.multiwords(root),
        support=_support(root.section("support"), vocabulary) if "support" in root else None,
    )


def _support(section: Section, vocabulary: Vocabulary) -> Support:
    return Support(
        section.integers("prior", STEPS + 1, vocabulary.word_entry_count),
        section.integers("unlike_peers", STEPS + 1, vocabulary.word_entry_count),
        section.integers("misfit", STEPS + 1, vocabulary.word_entry_count),
        section.reals("tagged", 0, _MOST_COUNT, vocabulary.word_entry_count),
        section.integers("answered", 2, len(vocabulary.words)).astype(bool),
    )


def _empty_moves(chain: Any, tags: list[str]) -> EmptyMoves:
    fields = decode_chain(chain, dict.fromkeys(tags, True), ()) if isinstance(chain, dict) else {}
    if fields.get("tags") != tags or not isinstance(found := fields.get("empty"), EmptyMoves):
        raise Section({}).fault("chain", "does not fit the tags")
    return found


def _vocabulary(root: Section, names: list[str]) -> Vocabulary:
    section, tag_count = root.section("vocabulary"), len(names)
    words = section.strings("words")
    check_words(words)
    endings = root.ascending("endings", 1 << 32) if "endings" in root else np.zeros(0, np.int64)
    classes = ShapeClasses(root.section("guesser").ascending("shapes", 1 << 32), endings) if "guesser" in root else None
    starts, tags = section.lists("sizes", "tags", len(words) + (classes.size if classes else 0), tag_count)
    if not words or len(tags) > limits.LATTICE_ENTRIES or (np.diff(starts[len(words) :]) != tag_count).any():
        raise section.fault("sizes", "does not fit the words and shape classes")
    listed = section.integers("listed", 2, len(words)).astype(bool)
    rules = _rules(root.section("rules"), names) if "rules" in root else Rules()
    vocabulary = Vocabulary(words, starts, tags, listed, section.flag("covers_case"), classes, rules)
    if len(vocabulary.ids) != len(words):
        raise section.fault("words", "has a word twice")
    return vocabulary


def _table(root: Section, name: str, bound: int) -> WittenBellTable | None:
    if name not in root:
        return None
    section = root.section(name)
    keys = section.ascending("keys", bound)
    return WittenBellTable(
        Tally(keys, section.reals("counts", _LEAST_COUNT, _MOST_COUNT, len(keys))), section.number("strength", 0, 1e6)
    )


def _neighbour_table(root: Section, name: str, entries: int, width: int) -> WittenBellTable | None:
    table = _table(root, name, (entries + 1) * width)
    if table is None or "categories" not in root.section(name):
        return table
    return table._replace(categories=_categories(root.section(name), width))


def _guesser(section: Section, vocabulary: Vocabulary, tag_count: int, notes: tuple[WordFeatures, ...]) -> Guesser:
    family = list(map(vocabulary.words.__getitem__, section.integers("family", len(vocabulary.words)).tolist()))
    part_starts, parts = section.lists("part_sizes", "parts", tag_count, 1 << 20, may_be_empty=True)
    features = section.integers("features", 1 << 32, dtype=np.uint32)
    starts, labels = section.lists("sizes", "labels", len(features), tag_count + int(parts.max(initial=-1)) + 1)
    guesser = Guesser(
        KnownWordIndex(
            family, *section.lists("family_sizes", "family_tags", len(family), tag_count, ordered=False), notes
        ),
        features,
        starts,
        labels,
        section.reals("weights", -1e4, 1e4, len(labels), np.float32),
        part_starts,
        parts + np.int32(tag_count),
        int(section.number("most_candidates", 1, 100)),
        section.number("beam", 1, 1e12),
    )
    if "categories" not in section:
        return guesser
    category_of = _categories(section, tag_count)
    of_categories = _guesser(section.section("of_categories"), vocabulary, int(category_of.max()) + 1, notes)
    if len(of_categories.parts) or of_categories.category_guesser:
        raise section.fault("of_categories", "must be of simple tags")
    return replace(guesser, category_guesser=of_categories, category_of=category_of)


def _categories(section: Section, tag_count: int) -> Ints:
    categories = section.integers("categories", limits.CATEGORIES + 1, tag_count)
    if not np.bincount(categories).all():
        raise section.fault("categories", "must be numbered without a gap")
    return categories
