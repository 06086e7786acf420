"""Whether a list is of headwords or of inflected forms, judged by the rules that link most of its missing words."""

from collections import Counter
from collections.abc import Sequence

from hmmtag.model.words.headwords import LINKED, Dictionary, link_form

from .em import learn_links

TRIAL_FORMS = 3000
TELLING_RULES = 20
FEWEST_LINKS = 5
MOST_LISTED = 0.3  # of the words that the rules make; a list of forms has more
CLEARLY_UNLISTED, CLEARLY_PRODUCTIVE = 0.11, 0.1  # that share; and the rules' share of all unlisted words
MOST_INFLECTED = 0.87  # how often the entries end as the rules do, beside the unlisted words
_SHORTEST_COMPARED = 5  # letters


def lacks_forms(dictionary: Dictionary, forms: list[str]) -> bool:
    trial = learn_links(dictionary, forms := forms[:: len(forms) // TRIAL_FORMS + 1], {})
    listed = (trial.spelled(forms) >= 0).tolist()
    made = Counter[tuple[str, str, str, str]](), Counter[tuple[str, str, str, str]]()  # unlisted words, and listed ones
    for is_listed, links in zip(listed, trial.describe(forms), strict=True):
        if sum(link.probability for link in links) >= LINKED:
            made[is_listed][(*links[0].front, *links[0].back)] += 1
    rules = [rule for rule, count in made[False].most_common(TELLING_RULES) if count > 1]
    missing, present = (sum(counts[rule] for rule in rules) for counts in made)
    if missing < FEWEST_LINKS or present >= MOST_LISTED * (missing + present):
        return False
    unlisted = [form for form, is_listed in zip(forms, listed, strict=True) if not is_listed]
    if present < CLEARLY_UNLISTED * (missing + present) and missing > CLEARLY_PRODUCTIVE * len(unlisted):
        return True
    # A short list of the commonest forms lacks most forms too, but its own entries are inflected.
    added, entries = {(rule[1], rule[3]) for rule in rules} - {("", "")}, dictionary.headwords.words
    sample = list(map(link_form, entries[:: len(entries) // TRIAL_FORMS + 1]))
    return _share_with(added, sample) < MOST_INFLECTED * _share_with(added, unlisted)


def _share_with(added: set[tuple[str, str]], words: Sequence[str]) -> float:
    long = [word for word in words if len(word) >= _SHORTEST_COMPARED]
    found = (any(word.startswith(front) and word.endswith(back) for front, back in added) for word in long)
    return sum(found) / max(1, len(long))
