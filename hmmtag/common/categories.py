"""The parts of speech that most languages have, and the usual names under which a tagset gives them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from functools import cache

from .compound_tags import CompoundTag


class Category(Enum):
    NOUN = "noun"
    NAME = "name"
    VERB = "verb"
    AUXILIARY = "auxiliary"
    ADJECTIVE = "adjective"
    ADVERB = "adverb"
    PRONOUN = "pronoun"
    DETERMINER = "determiner"
    ADPOSITION = "adposition"
    CONJUNCTION = "conjunction"
    NUMERAL = "numeral"
    PARTICLE = "particle"
    INTERJECTION = "interjection"
    PUNCTUATION = "punctuation"


# In lower case and without accents: the tags of Universal Dependencies, Apertium, Giella, FLEx, UniMorph and the Penn
# Treebank, and the words and abbreviations of dictionaries in some widely used languages. In a name of several
# words, the first category here that fits any of them wins, so `proper noun` is a name.
_NAMES = {
    Category.NAME: r"propn|prop|proper|propernoun|nprop|np|nnps?|np0|name|propre|propio|proprio|eigenname",
    Category.AUXILIARY: r"aux|auxiliary|auxiliaire|auxiliar|vaux|vbser|vbhaver|vbmod|vbdo|md|modal"
    r"|cop|copula|hilfsverb",
    Category.PRONOUN: r"pro|prn|pron|prp|wp|\w*pro(noun|nomen)|pro(nom|nome|nombre|form)|rel|pers|dem|refl"
    r"|zaimek|мест\w*",
    Category.DETERMINER: r"det|dt|wdt|pdt|predet|determin(er|ant|ante)|art|article"
    r"|\w*artikel|arti(culo|go|colo)|quant(ifier)?",
    Category.NUMERAL: r"num|cd|card|cardinal|ord|ordinal|numer(al|ale|o)|number|zahlwort|liczebnik|числ\w*",
    Category.CONJUNCTION: r"[cs]?[ck]onj|cc|cs|cnj(coo|sub|adv)?|comp|complementizer|(co|sub)?ordconn|conn(ective)?"
    r"|[ck]on(junction|junktion|juncion|juncao|jonction|giunzione)|spojnik|союз",
    Category.ADPOSITION: r"adp|pr|po|in|prep|post|postp|prap|(ad|pre|pra|post|pos)posi(tion|cion|cao|zione)"
    r"|przyimek|предл\w*",
    Category.INTERJECTION: r"ij|uh|intj|interj|inter(jection|jektion|jeccion|jeicao|iezione)|excl(amation)?|межд\w*",
    Category.PARTICLE: r"part|prt|ptcl|pcle|rp|to|parti(cle|cule|kel|cula|cella)|partykula|частица|част",
    Category.PUNCTUATION: r"punct?|punctuation|pun|sent|cm|clb",
    Category.ADVERB: r"adv|preadv|rb[rs]?|wrb|avv|a[dv]verb(e|io|ium)?|przyslowek|нареч\w*|нар",
    Category.VERB: r"v|vb[dgnpz]?|vblex|v[itr]|vtr|vintr|verb[eo]?|verbum|participle|ww|czasownik|глаг\w*|гл",
    Category.NOUN: r"n\d?|nn|nns|n[mfc]|s[mf]|sb|noun|nom|nome|nomen|nombre|subst|sust|sost"
    r"|s(ubs|us|os)tanti(v|ve|vo|f|vum)"
    r"|zn|rzeczownik|сущ\w*",
    Category.ADJECTIVE: r"a|adj|agg|jj[rs]?|ad(jec|jek|je)ti(v|ve|vo|f|vum)|aggettivo|przymiotnik|прил\w*",
}
_PRONOUN_OR_PREPOSITION = re.compile(r"pr\.")  # the former, if prepositions have a tag of their own
_WORD = re.compile(r"[^\W_]+")
_FEATURES = re.compile(r"[|;:+><]")  # what follows the first of these is no longer the category


def categories_by_name(tags: Sequence[str]) -> list[Category | None]:
    """Return each tag's category, or None where its name does not tell.

    A tagset that has both `V` and `v` is a code of its own, in which a single letter may mean anything.
    """
    letters = Counter(tag.lower() for tag in tags if len(tag) == 1)
    is_code = any(count > 1 for count in letters.values())
    found = [None if is_code and len(tag) == 1 else _category_of(tag) for tag in tags]
    is_short = [bool(_PRONOUN_OR_PREPOSITION.match(tag)) for tag in tags]
    if any(category is Category.ADPOSITION and not short for category, short in zip(found, is_short, strict=True)):
        return [Category.PRONOUN if short else category for category, short in zip(found, is_short, strict=True)]
    return found


@cache
def _category_of(tag: str) -> Category | None:
    if "Prop" in tag or "Ex/" in tag:
        tag = CompoundTag.of(tag).category
    plain = "".join(letter for letter in unicodedata.normalize("NFD", tag.lower()) if not unicodedata.combining(letter))
    words = _WORD.findall(_FEATURES.split(plain.lstrip("<"))[0])
    # A short code counts only where it leads: `n. pr.` is no preposition.
    telling = words[:1] + [word for word in words[1:] if len(word) > 3]
    for category, names in _NAMES.items():
        if any(re.fullmatch(names, word) for word in telling):
            return category
    return None
