"""The section that holds where words and sentences end."""

from typing import TYPE_CHECKING, Any

import numpy as np

from hmmtag.common.arrays import Floats, Ints
from hmmtag.segmentation.model import LetterMarks, Segmentation

from .packing import Section, pack

if TYPE_CHECKING:
    from hmmtag.segmentation.words import WordSplitter

_MOST_COUNT, _MOST_WEIGHT = 1e15, 1e4


def _sparse(places: Ints, weights: Floats) -> dict[str, Any]:
    return {"places": pack(np.diff(places, prepend=0)), "weights": pack(weights)}


def _weights(section: Section, bound: int) -> tuple[Ints, Floats]:
    places = section.ascending("places", bound)
    return places, section.reals("weights", -_MOST_WEIGHT, _MOST_WEIGHT, len(places), np.float32)


def encode(segmentation: Segmentation) -> dict[str, Any]:
    section: dict[str, Any] = {"letters": list(segmentation.letters)}
    if ends := segmentation.sentences:
        section["sentences"] = _sparse(ends.places, ends.weights) | (
            {"after_commas": True} if ends.after_commas else {}
        )
    if segmentation.words:
        section["words"] = _encode_words(segmentation.words)
    if clitics := segmentation.clitics:
        section["clitics"] = _encode_words(clitics.lattice) | {"ranges": clitics.makes_ranges}
    return section


def _encode_words(words: "WordSplitter") -> dict[str, Any]:
    arrays = {"keys": words.word_keys, "counts": words.counts, "priors": words.priors, **words.spelling._asdict()}
    places = np.flatnonzero(words.weights)
    return {
        "unspaced": words.unspaced,
        "joins": words.joins,
        "longest": words.longest,
        **{name: pack(values) for name, values in arrays.items()},
        **_sparse(places, words.weights[places]),
    }


def decode(section: Section) -> Segmentation:
    letters, ends = section.strings("letters"), None
    if len(letters) != len(LetterMarks._fields):
        raise section.fault("letters", "must be three strings")
    if "sentences" in section:
        from hmmtag.segmentation.sentences import HASHED_WEIGHTS, SentenceEnds

        stored = section.section("sentences")
        ends = SentenceEnds(*_weights(stored, HASHED_WEIGHTS), "after_commas" in stored and stored.flag("after_commas"))
    clitics = None
    if "clitics" in section:
        from hmmtag.segmentation.clitics import CliticSplitter

        clitics = CliticSplitter(_words(section.section("clitics")), section.section("clitics").flag("ranges"))
    words = _words(section.section("words")) if "words" in section else None
    return Segmentation(words, ends, LetterMarks(*letters), clitics)


def _words(section: Section) -> "WordSplitter":
    from hmmtag.segmentation._lattice import KINDS_OF_ATOM, LONGEST_WORD, PLAIN_WEIGHTS, SPELLING_CLASSES
    from hmmtag.segmentation.words import HASHED_WEIGHTS, Spelling, WordSplitter

    keys, atom_keys = (section.integers(name, 1 << 64, dtype=np.uint64) for name in ("keys", "atom_keys"))
    counts, priors = (section.reals(name, 0, _MOST_COUNT, len(keys), np.float32) for name in ("counts", "priors"))
    emissions, lengths = (
        section.reals(name, 0, _MOST_COUNT, int(np.prod(shape)), np.float32).reshape(shape)
        for name, shape in (
            ("emissions", (KINDS_OF_ATOM + len(atom_keys), 4, SPELLING_CLASSES)),
            ("lengths", (LONGEST_WORD, SPELLING_CLASSES)),
        )
    )
    places, values = _weights(section, PLAIN_WEIGHTS + HASHED_WEIGHTS)
    weights = np.zeros(PLAIN_WEIGHTS + HASHED_WEIGHTS * (places.max(initial=0) >= PLAIN_WEIGHTS), np.float32)
    weights[places] = values
    return WordSplitter(
        section.flag("unspaced"),
        section.flag("joins"),
        keys,
        counts,
        priors,
        Spelling(atom_keys, emissions, lengths),
        weights,
        int(section.number("longest", 1, LONGEST_WORD)),
    )
