"""Languages with a real dictionary of headwords and a treebank's text, neither of which was made from the other.

Each language has a folder with `headwords.tsv` (word, tag), and `dev.tsv` and `test.tsv` (word, UPOS, lemma).
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.corpora import text_of, words_of
from benchmarks.headwords import drawn_entries
from benchmarks.word_lists import Task, published

# Dictionaries and treebanks draw some lines differently, so these tags are merged or not scored.
COMPARED_AS = {"PROPN": "NOUN", "AUX": "VERB", "DET": "PRON", "SCONJ": "CCONJ"}
UNSCORED = ("PART", "X", "SYM", "INTJ")
_HELD_OUT = 5  # to score on dev, every fifth run of its sentences is left out of the raw text
_TOKENS_A_HEADWORD = 20
_RUN = 20  # sentences


def rows_of(folder: Path, split: str) -> list[list[list[str]]]:
    blocks = text_of(published(folder, split)).strip().split("\n\n")
    return [[line.split("\t") for line in block.split("\n")] for block in blocks]


def language(folder: Path, split: str = "test") -> Task:
    entries = defaultdict(set)
    for line in text_of(published(folder, "headwords")).splitlines():
        word, tag = line.split("\t")
        entries[word].add(tag)
    raw, test = rows_of(folder, "dev"), rows_of(folder, split)
    if split == "dev":
        test = [rows for number, rows in enumerate(raw) if number // _RUN % _HELD_OUT == 0]
        raw = [rows for number, rows in enumerate(raw) if number // _RUN % _HELD_OUT != 0]
    tagged = [[(word, tag) for word, tag, _ in rows] for rows in raw]
    gold = [[(word, "_" if tag in UNSCORED else tag) for word, tag, _ in rows] for rows in test]
    lemmas = [lemma for rows in test for _, _, lemma in rows]
    name = folder.name.capitalize()
    return Task(
        name, dict(entries), words_of(tagged), tagged, gold, COMPARED_AS, None, lemmas if set(lemmas) != {"_"} else None
    )


def with_drawn_list(folder: Path) -> Task:
    """The same text with another kind of list: its own commonest lemmas, and the forms of its function words."""
    task, rows = language(folder), rows_of(folder, "dev")
    lemmas = [word.lower() if lemma == "_" else lemma for tokens in rows for word, _, lemma in tokens]
    entries = drawn_entries(task.tagged, lemmas, len(lemmas) // _TOKENS_A_HEADWORD, function_words=True)
    return task._replace(name=f"Drawn headwords, {task.name}", lexicon=entries, compared_as={})


def panel_tasks(folder: Path, split: str = "test") -> Iterator[Task]:
    return (language(inner, split) for inner in sorted(folder.iterdir()) if inner.is_dir())


def with_wider(panel: Path) -> list[Path]:
    """Return the panel's folder, and that of the further languages which serve for fitting."""
    return [panel, panel.parent / "wider"]
