"""Poor dictionaries, made from good ones in the ways in which published ones fall short."""

import random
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


def spoilt_copies(task: Task) -> Iterator[Task]:
    chance = random.Random(task.name)
    nouns_and_verbs = task._replace(
        name=f"Nouns and verbs, {task.name}", lexicon=with_tags(task.lexicon, {"NOUN", "VERB"})
    )
    yield thinned(
        chance.choice([open_classes_only(task)] * 2 + [nouns_and_verbs]), chance.choice([1, 1, 0.5, 0.2]), chance
    )
    yield thinned(few_function_words(task, chance), chance.choice([1, 0.5, 0.2]), chance)
    yield (
        small(task, chance)
        if chance.random() < 0.5
        else thinned(with_homographs(task, chance), chance.choice([1, 0.7]), chance)
    )
