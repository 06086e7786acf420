"""Poor dictionaries, made from good ones in the ways in which published ones fall short."""

import random
from collections import Counter
from collections.abc import Iterator

from benchmarks.word_lists import Task

Entries = dict[str, set[str]]
OPEN_CLASSES = {"NOUN", "PROPN", "VERB", "ADJ"}
_SMALL_LIST = 800  # entries


def with_tags(entries: Entries, wanted: set[str]) -> Entries:
    return {word: tags & wanted for word, tags in entries.items() if tags & wanted}


def open_classes_only(task: Task) -> Task:
    return task._replace(name=f"Open classes, {task.name}", lexicon=with_tags(task.lexicon, OPEN_CLASSES))


def few_function_words(task: Task, chance: random.Random) -> Task:
    share, entries = chance.uniform(0.05, 0.5), with_tags(task.lexicon, OPEN_CLASSES)
    entries |= {word: tags for word, tags in task.lexicon.items() if tags - OPEN_CLASSES and chance.random() < share}
    return task._replace(name=f"Few function words, {task.name}", lexicon=entries)


def thinned(task: Task, share: float, chance: random.Random) -> Task:
    return task._replace(lexicon={word: tags for word, tags in task.lexicon.items() if chance.random() < share})


def small(task: Task, chance: random.Random) -> Task:
    """A few hundred everyday words. Those that the text has are likelier to be among them."""
    in_text = {word for words in task.raw for word in words}
    ranked = sorted(task.lexicon, key=lambda word: chance.random() / (5 if word in in_text else 1))
    return task._replace(
        name=f"Small, {task.name}", lexicon={word: task.lexicon[word] for word in ranked[:_SMALL_LIST]}
    )


def with_homographs(task: Task, chance: random.Random) -> Task:
    """Short words are listed as nouns and verbs too, as they are once tones or vowels are ignored."""
    entries = dict(task.lexicon)
    for word in sorted({word for words in task.raw for word in words if word.isalpha() and word.islower()}):
        if len(word) <= 4 and word in entries and chance.random() < 0.5:
            entries[word] = entries[word] | {chance.choice(["NOUN", "NOUN", "VERB", "VERB", "ADV", "INTJ"])}
    return task._replace(name=f"Homographs, {task.name}", lexicon=entries)


def with_subclasses(task: Task, chance: random.Random) -> Task:
    """Some classes have several tags, most of them small, and one small tag has a name that says nothing."""
    names = {}
    for tag in sorted(set().union(*task.lexicon.values()) - {"PROPN", "NUM"}):
        shares = [chance.choice([0.005, 0.02, 0.1, 0.4]) for _ in range(chance.choice([0, 0, 1, 2]))]
        names[tag] = [tag, *(f"{tag} {number}" for number in range(len(shares)))], [1, *shares]
    names["NOUN"][0].append("other")
    names["NOUN"][1].append(0.004)
    entries = {
        word: {chance.choices(*names[tag])[0] if tag in names else tag for tag in sorted(tags)}
        for word, tags in task.lexicon.items()
    }
    same = {name: task.compared_as.get(tag, tag) for tag, (own, _) in names.items() for name in own}
    return task._replace(lexicon=entries, compared_as={**task.compared_as, **same})


def without_some_common_words(task: Task, chance: random.Random) -> Task:
    counts = Counter(word.lower() for words in task.raw for word in words)
    lacking = {word for word, _ in counts.most_common(200) if chance.random() < 0.35}
    entries = {word: tags for word, tags in task.lexicon.items() if word not in lacking}
    return task._replace(name=f"Holes, {task.name}", lexicon=entries)


def misread(task: Task, stranger: Task, chance: random.Random) -> Task:
    """Most of the words are spelt unlike the text's, as those of another language are, or have another row's tags."""
    kept, tags = thinned(task, chance.uniform(0.1, 0.4), chance).lexicon, list(task.lexicon.values())
    wrong = (
        stranger.lexicon
        if chance.random() < 0.6
        else {word: chance.choice(tags) for word in task.lexicon if chance.random() < 0.3}
    )
    return task._replace(name=f"Misread, {task.name}", lexicon=wrong | kept)


def spoilt_copies(task: Task) -> Iterator[Task]:
    chance = random.Random(task.name)
    nouns_and_verbs = task._replace(
        name=f"Nouns and verbs, {task.name}", lexicon=with_tags(task.lexicon, {"NOUN", "VERB"})
    )
    yield thinned(
        chance.choice([open_classes_only(task)] * 3 + [nouns_and_verbs]), chance.choice([1, 1, 0.5, 0.2]), chance
    )
    poor = thinned(few_function_words(task, chance), chance.choice([1, 0.5, 0.2]), chance)
    yield with_subclasses(poor, chance)
    yield with_subclasses(small(chance.choice([task, few_function_words(task, chance)]), chance), chance)
    with_holes = without_some_common_words(task, chance)
    yield with_subclasses(with_homographs(with_holes, chance) if chance.random() < 0.5 else with_holes, chance)
