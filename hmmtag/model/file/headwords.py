"""The section that holds a dictionary's headwords and their links."""

from typing import Any

import numpy as np

from hmmtag.common.arrays import starts_of
from hmmtag.model.words.headwords.headwords import Dictionary, Headwords, LinkPrior, Links, PackedWords

from .packing import Section, pack


def encode(headwords: Headwords) -> dict[str, Any]:
    dictionary, links = headwords.dictionary, headwords.links
    return {
        "words": pack(np.frombuffer(dictionary.headwords.data, np.uint8)),
        "sizes": pack(np.diff(dictionary.starts)),
        "tags": pack(dictionary.tags),
        "tag_names": dictionary.tag_names,
        "affixes": dictionary.affixes,
        "forms": pack(np.frombuffer(headwords.forms.data, np.uint8)),
        "link_sizes": pack(np.diff(links.starts)),
        "entries": pack(links.entries),
        "alignments": pack(links.alignments),
        "counts": pack(links.values),
        "left_out": pack(headwords.left_out),
        "prior": {"citation_weight": dictionary.prior.citation_weight, "tag_odds": pack(dictionary.prior.tag_odds)},
    }


def decode(root: Section, model_tags: list[str] | None = None) -> Headwords | None:
    if "headwords" not in root:
        return None
    section = root.section("headwords")
    names = section.strings("tag_names")
    if not names or names != sorted(set(names)) or not set(names) <= set(model_tags or names):
        raise section.fault("tag_names", "must be sorted, and among the model's")
    starts, tags = section.lists("sizes", "tags", None, len(names))
    words = PackedWords(section.data("words"), len(starts) - 1)
    link_starts = starts_of(section.integers("link_sizes", 1 << 20))
    size = int(link_starts[-1])
    alignments = section.integers("alignments", 256, 3 * size, np.uint8).reshape(size, 3)
    links = Links(
        link_starts, section.integers("entries", len(tags), size), alignments, section.reals("counts", 0, 1, size)
    )
    forms = PackedWords(section.data("forms"), len(link_starts) - 1)
    prior = LinkPrior(0.0, np.ones(len(names)))  # which favours no entry
    if "prior" in section:
        stored = section.section("prior")
        prior = LinkPrior(stored.number("citation_weight", 0, 1e3), stored.reals("tag_odds", 0, 1, len(names)))
    dictionary = Dictionary(words, starts, tags, names, section.strings("affixes"), prior)
    return Headwords(dictionary, forms, links, section.reals("left_out", 0, 1, size))
