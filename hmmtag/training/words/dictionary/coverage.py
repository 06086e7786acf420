"""Telling the user how the lexicon fits the text, and where work on it would pay most."""

import logging
from collections import defaultdict
from itertools import compress
from typing import Any

import numpy as np

from hmmtag.common.arrays import Bools, Floats, look_up, segment_sum
from hmmtag.common.categories import Category
from hmmtag.common.compound_tags import are_compound
from hmmtag.common.entries import ANY_WORD
from hmmtag.common.overwriting import is_forced
from hmmtag.common.text import plural, sample
from hmmtag.errors import HmmtagError
from hmmtag.model.inference import distributions
from hmmtag.model.lexicon import Lexicon
from hmmtag.model.words.candidates.rules import token_classes
from hmmtag.model.words.headwords.headwords import Headwords
from hmmtag.model.words.model import WordModel

from .vocabulary import TrainingVocabulary

log = logging.getLogger("hmmtag")


LEAST_COVERAGE = 0.03  # of the words of the text; a list with less was misread, or is of another language
LEAST_LINKED_COVERAGE = 0.005  # the same for headwords with their forms, since links reach only some
LOW_COVERAGE = 0.2
_LONG_WORD, _FEWEST_LONG_WORDS = 4, 200  # letters; and such words on each side, to judge by
_SHARED_BY_CHANCE, _LINKED_BY_CHANCE = 0.02, 0.25  # of the long words, at most, in unrelated languages
_COMMONEST, _FEWEST_JUDGED = 20, 500  # words, which are mostly function words; and tokens
_FUNCTION_WORDS = (Category.PRONOUN, Category.DETERMINER, Category.ADPOSITION, Category.CONJUNCTION, Category.PARTICLE)
_TAGS_SHOWN = 20


_LENGTH = 500
_HARDLY_USED = 0.02  # of the word's tokens
_FEWEST_TOKENS = 10  # of a word, to judge its entry by
_LIKELY = 0.1


def report_lexicon(lexicon: Lexicon, words: list[str], frequencies: Floats, name: str = "lexicon") -> Bools:
    """Say what was read, and how much of the text it has. Return, by word, whether it is listed."""
    sizes = sorted(lexicon.tag_sizes.items(), key=lambda item: (-item[1], item[0]))
    listed = _listed(lexicon, words)
    covered = frequencies[listed].sum() / frequencies.sum()
    tags = "" if lexicon.tag_sizes.keys() == {ANY_WORD} else f" and {plural(len(sizes), 'tag')}"
    log.info(f"the {name} has {plural(len(lexicon.entries), 'word')}{tags}, and covers {covered:.1%} of the tokens")
    more = f", and {len(sizes) - _TAGS_SHOWN:,} more" if len(sizes) > _TAGS_SHOWN else ""
    if tags:
        log.info("words by tag: " + ", ".join(f"{tag} {size:,}" for tag, size in sizes[:_TAGS_SHOWN]) + more)
    return listed


def _listed(lexicon: Lexicon, words: list[str]) -> Bools:
    listed = np.fromiter(map(lexicon.entries.__contains__, words), bool, len(words))
    for at in np.flatnonzero(~listed).tolist():
        listed[at] = bool(lexicon.own_entry(words[at]) or lexicon.lower_case_entry(words[at]))
    return listed


def check_coverage(
    lexicon: Lexicon, headwords: Headwords | None, words: list[str], listed: Bools, frequencies: Floats
) -> None:
    """Refuse or warn of a list that has little of the text, where it is all that there is to learn from."""
    lettered = frequencies * (token_classes(words) < 0)
    weights = lettered if lettered.any() else frequencies
    covered, least = np.average(listed, weights=weights), LEAST_COVERAGE
    if headwords and covered < LOW_COVERAGE:
        covered = np.average(np.maximum(listed, headwords.tag_shares(words).sums()), weights=weights)
        least = LEAST_LINKED_COVERAGE
    commonest = [words[word] for word in np.argsort(-lettered * ~listed, kind="stable")[:5]]
    # A list of a few words is short, and not misread, if the text has most of them.
    is_too_little = covered < least and 2 * np.count_nonzero(listed & (lettered > 0)) <= len(lexicon.entries)
    if is_too_little or (not is_forced() and _fits_by_chance(lexicon, headwords, words, listed)):
        raise HmmtagError(
            f"the lexicon covers only {covered:.1%} of the corpus's words, which is little more than chance: "
            f"it has {sample(list(lexicon.entries)[:: len(lexicon.entries) // 3 + 1])} and lacks {sample(commonest)}; "
            "check that it is of the same language, or name its fields of words and tags, as in --lexicon-format 2,3"
        )
    if covered < LOW_COVERAGE:
        log.warning(
            f"the lexicon covers only {covered:.1%} of the corpus's words; if they match in language and tokens, "
            + _advice(commonest)
        )


def _fits_by_chance(lexicon: Lexicon, headwords: Headwords | None, words: list[str], listed: Bools) -> bool:
    """Any two languages of one script share short words and names, but hardly any long words."""
    is_long = np.array([len(word) >= _LONG_WORD and word.isalpha() and word == word.lower() for word in words])
    in_text, shared = int(is_long.sum()), int((is_long & listed).sum())
    if shared >= _SHARED_BY_CHANCE * in_text:
        return False
    in_list = sum(len(word) >= _LONG_WORD and word.isalpha() and word == word.lower() for word in lexicon.entries)
    if min(in_text, in_list) < _FEWEST_LONG_WORDS or shared >= _SHARED_BY_CHANCE * in_list:
        return False
    return not headwords or headwords.tag_shares([*compress(words, is_long)]).sums().mean() < _LINKED_BY_CHANCE


def _advice(missing: list[str]) -> str:
    return f"listing the commonest words would help most ({sample(missing)}), which `hmmtag review` asks about"


def warn_of_gaps(vocabulary: TrainingVocabulary, frequencies: Floats) -> None:
    """Say so if a list has none of the text's function words."""
    lettered = frequencies * (token_classes(vocabulary.words) < 0)
    by_spelling = segment_sum(vocabulary.usual_spellings, lettered, len(lettered))
    if by_spelling.sum() < _FEWEST_JUDGED:
        return
    commonest = np.argsort(-by_spelling, kind="stable")[:_COMMONEST]
    missing = [vocabulary.words[word] for word in commonest if by_spelling[word] and not vocabulary.is_listed[word]]
    advice = _advice(missing)
    has_entries = np.bincount(vocabulary.listed.tags[vocabulary.from_lexicon[vocabulary.listed.words]]) > 0
    categories = {vocabulary.categories[tag] for tag in np.flatnonzero(has_entries).tolist()}
    if missing and not vocabulary.added_tags and None not in categories and categories.isdisjoint(_FUNCTION_WORDS):
        log.warning(f"the lexicon has no pronouns, conjunctions or the like, so no word can be tagged as one; {advice}")
    elif len(missing) == _COMMONEST:
        log.warning(f"the lexicon lacks all the {_COMMONEST} commonest words of the corpus; {advice}")


def warn_of_twins(vocabulary: TrainingVocabulary, frequencies: Floats) -> None:
    if are_compound(vocabulary.tags):  # shared features tell these apart
        return
    listed = vocabulary.listed.where(
        (frequencies > 0)[vocabulary.listed.words] & vocabulary.from_lexicon[vocabulary.listed.words]
    )
    words = listed.words[np.argsort(listed.tags, kind="stable")]
    sizes = np.bincount(listed.tags, minlength=len(vocabulary.tags))
    groups = defaultdict(list)
    for tag, members in zip(vocabulary.tags, np.split(words, np.cumsum(sizes)), strict=False):
        if len(members):
            groups[members.tobytes()].append(tag)
    if twins := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        log.warning(
            f"the lexicon cannot tell apart {'; '.join(twins[:5])}{'; ...' if len(twins) > 5 else ''}: they have "
            "the same words in this corpus; list a word that has only one of them"
        )


def worklists(
    model: WordModel, vocabulary: TrainingVocabulary, lexicon: Lexicon, frequencies: Floats
) -> dict[str, Any]:
    """Frequent words as [word, count, {tag: share}]: the unlisted ones, and those with a tag that is hardly used."""
    shares = model.entry_masses().take(look_up(vocabulary.words, model.vocabulary.ids)).normalised()

    def rows(chosen: Bools, least_share: float) -> list[Any]:
        words = np.flatnonzero(chosen & (shares.sums() > 0))
        words = words[np.argsort(-frequencies[words], kind="stable")[:_LENGTH]]
        lists = shares.take(words)
        lists = lists.where(lists.values >= np.minimum(least_share, lists.maxima())[lists.words])
        found = distributions(lists.with_values(lists.values.round(4)), model.tags).as_dicts()
        return [
            [vocabulary.words[word], int(frequencies[word]), tags]
            for word, tags in zip(words.tolist(), found, strict=True)
        ]

    idle = shares.with_values((shares.values < _HARDLY_USED) * 1.0).sums() > 0
    is_listed = vocabulary.is_listed
    if model.soft_lexicon:  # its words are not held to it
        is_listed = _listed(lexicon, vocabulary.words) | (token_classes(vocabulary.words) >= 0)
    return {
        "unlisted": rows(~is_listed & (frequencies > 0), _LIKELY),
        "hardly_used": rows(vocabulary.from_lexicon & idle & (frequencies >= _FEWEST_TOKENS), 0),
        "hardly_used_below": _HARDLY_USED,
    }
