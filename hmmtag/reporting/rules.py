"""What `inspect` shows of a dictionary of headwords: the learnt rules, and a word's links."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from hmmtag.errors import HmmtagError
from hmmtag.model.words.headwords.headwords import LINKED, Change, HeadwordLink, Headwords
from hmmtag.model.words.model import WordModel

from .tables import section

Facts = dict[str, Any]
_FRONT = "beginning"
_BACK = "ending"
_EXAMPLES = 3
_LEAST_SUPPORT = 1.5  # words
_LEAST_SHOWN = 0.02  # a link's probability


def describe_rules(model: WordModel) -> Facts:
    if not model.all_headwords:
        raise HmmtagError("the model has no rules; train it on a dictionary of headwords, with --headwords if need be")
    return {"rules": [rule for headwords in model.all_headwords for rule in _rules(headwords)]}


def _rules(headwords: Headwords) -> list[Facts]:
    """Return the rules that the training text supports, in order of tag and then of support."""
    uses = defaultdict[tuple[str, str, Change], list[tuple[str, HeadwordLink]]](list)
    forms = headwords.forms.words
    for form, links in zip(forms, headwords.describe(forms), strict=True):
        for link in links:
            uses[link.tag, _FRONT, link.front].append((form, link))
            uses[link.tag, _BACK, link.back].append((form, link))
    rules: list[Facts] = []
    for (tag, end, (removed, added)), found in uses.items():
        support = sum(link.probability for _, link in found)
        if not (removed or added) or support < _LEAST_SUPPORT:
            continue
        _, any_link = found[0]
        inflection = any_link.front_inflected if end == _FRONT else any_link.back_inflected
        examples = [[link.headword, form] for form, link in found if link.probability > LINKED]
        rules.append(
            {
                "tag": tag,
                "end": end,
                "removed": removed,
                "added": added,
                "support": round(support, 2),
                "inflection": round(inflection, 2),
                "examples": examples[:_EXAMPLES],
            }
        )
    return sorted(rules, key=lambda rule: (rule["tag"], -rule["support"]))


def _shown(removed: str, added: str, at_front: bool) -> str:
    old, new = (f"{text}-" if at_front else f"-{text}" for text in (removed, added or "∅"))
    return f"{old} → {new}" if removed else new


def rules_text(facts: Facts, top: int) -> str:
    by_tag = defaultdict(list)
    for rule in facts["rules"]:
        by_tag[rule["tag"]].append(rule)
    parts = []
    for tag, rules in sorted(by_tag.items(), key=lambda item: -sum(rule["support"] for rule in item[1])):
        rows = [("rule", "words", "makes", "for example")] + [
            (
                _shown(rule["removed"], rule["added"], rule["end"] == _FRONT),
                f"{rule['support']:,.0f}",
                "forms" if rule["inflection"] >= LINKED else "new words",
                ", ".join(map(" → ".join, rule["examples"])),
            )
            for rule in rules[:top]
        ]
        more = f"  and {len(rules) - top:,} more; see --top or --json\n" if len(rules) > top else ""
        parts.append(section(tag, rows, "lrll") + more)
    return "\n".join(parts) or "No rule has two words.\n"


def likely_headwords(model: WordModel, words: Sequence[str]) -> list[list[Facts]]:
    """Return each word's likely links, from all the model's dictionaries."""
    found: list[list[Facts]] = [[] for _ in words]
    for headwords in model.all_headwords:
        for rows, links in zip(found, headwords.describe(words), strict=True):
            rows += [_link_facts(link) for link in links if link.probability >= _LEAST_SHOWN]
    return found


def _link_facts(link: HeadwordLink) -> Facts:
    rules = [_shown(*change, at_front) for change, at_front in ((link.front, True), (link.back, False)) if any(change)]
    return {
        "headword": link.headword,
        "tag": link.tag,
        "probability": link.probability,
        "rules": rules,
        "inflection": link.front_inflected * link.back_inflected,
    }
