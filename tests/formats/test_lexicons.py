import random

import pytest
from helpers import TOY_COLUMNS, TOY_CONLLU, run, write

import hmmtag
from hmmtag.common.entries import SortedEntries
from hmmtag.formats.lexicons.reader import format_lexicon, read_lexicon
from hmmtag.model.lexicon import Lexicon

ENTRIES = {"the": "D", "fish": "NV", "café": "N", "opens": "V", "#": "S", "#nlp": "N", "light": "ANV", "red": "A"}
PAIRS = [(word, tag) for word, tags in ENTRIES.items() for tag in tags]


def lines(row, header=""):
    return header + "".join(row(word, tags) + "\n" for word, tags in ENTRIES.items())


def pairs(pattern, header=""):
    return header + "".join(pattern.format(word, tag) + "\n" for word, tag in PAIRS)


def read(content, layout="auto"):
    return read_lexicon(write("lex.txt", content), layout).entries


LAYOUTS = {
    "tabs": lines(lambda word, tags: "\t".join([word, *tags])),
    "one cell": lines(lambda word, tags: f"{word}\t{' '.join(tags)}"),
    "spaces": lines(lambda word, tags: " ".join([word, *tags])),
    "spaces among tabs": lines(lambda word, tags: (" " if word == "fish" else "\t").join([word, *tags])),
    "commas in a cell": lines(lambda word, tags: f"{word}\t{','.join(tags)}"),
    "commas after a space": lines(lambda word, tags: f"{word} {', '.join(tags)}"),
    "bars in a cell": lines(lambda word, tags: f"{word}\t{'|'.join(tags)}"),
    "quoted cell": lines(lambda word, tags: f'{word},"{",".join(tags)}"', "Word,Tags\n"),
    "wide csv": lines(lambda word, tags: ",".join([word, *tags, "", ""][:4]), "word,tag1,tag2,tag3\n,,,\n"),
    "empty cells": lines(lambda word, tags: "\t\t".join(["", word, *tags]) + "\t\n\t\t"),
    "pairs": pairs("{}\t{}"),
    "csv": pairs("{},{}"),
    "semicolons": pairs('"{}";"{}"', "word;tag\n"),
    "title": pairs("{}\t{}", "Words, mostly English\n\nWord\tPOS\n"),
    "named columns": pairs("x\t{1}\t{0}\tsee notes", "lemma\ttag\tform\tnote\n"),
    "a second tag column": lines(lambda word, tags: ",".join([word, *tags]), "word,tag,alternative,third\n"),
    "an unusual header": pairs("{},{}", "word,type\n"),
    "title over spaces": pairs("{} {}", "My lexicon\nword tags\n"),
    "comments": pairs("{}\t{}", "%% my list\n"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts_that_need_no_option(content):
    assert read(content) == {word: dict.fromkeys(tags, 0) for word, tags in ENTRIES.items()}


@pytest.mark.parametrize(
    "content",
    [
        "fish\tN\t1200\nfish\tV\t3\nthe\tD\t9\n",
        "fish\tN\t1200\tV\t3\nthe\tD\t9\n",
        "%% TnT\nfish 1203 N 1200 V 3\nthe 9 D 9\n",
        'word,count,tag\nfish,"1,200",N\nfish,3,V\nthe,9,D\n',
        "word;tag;count\nfish;N;1.200\nfish;V;3\nthe;D;9,0\n",
    ],
)
def test_counts(content):
    assert read(content) == {"fish": {"N": 1200, "V": 3}, "the": {"D": 9}}


def test_tags_that_only_look_like_lists_or_counts():
    assert read("a\tN|Case=Nom\nb\tN\n,\t,\n") == {"a": {"N|Case=Nom": 0}, "b": {"N": 0}, ",": {",": 0}}
    assert read("a\t1\t2\nb\t2\n") == {"a": {"1": 0, "2": 0}, "b": {"2": 0}}
    assert read('",",P\n"""",P\nNew York,N\n') == {",": {"P": 0}, '"': {"P": 0}, "New York": {"N": 0}}


FORMS = [("dogs", "dog", "NNS"), ("walked", "walk", "VBD"), ("walks", "walk", "VBZ"), ("was", "be", "VBD")]


@pytest.mark.parametrize(
    ("layout", "pattern"),
    [
        ("languagetool", "{0}\t{1}\t{2}"),
        ("lefff", "{0}\t{2}\t{1}"),
        ("treetagger", "{0}\t{2} {1}"),
        ("unimorph", "{1}\t{0}\t{2}"),
        ("3,1", "{2} {1} {0}"),
    ],
)
def test_layouts_with_a_lemma_need_their_name(layout, pattern):
    content = "".join(pattern.format(*form) + "\n" for form in FORMS)
    assert read(content, layout) == {word: {tag: 0} for word, _, tag in FORMS}
    if layout != "3,1":
        with pytest.raises(hmmtag.HmmtagError, match=r"lex.txt:1: .*--lexicon-format"):
            read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no entries"),
        ("cat\ndog\nfish\n", "lex.txt:1: 'cat' has no tags"),
        ("a\tN\n\tV\n", "lex.txt:2: found tags but no word"),
        ("a\tN\t3\nb\tN\t-2\n", "lex.txt:2: '-2' is not a count"),
        ("word,tag,count\na,N,n/a\n", "lex.txt:2: 'n/a' is not a count"),
        ("was\tbe\tVBD\nran\trun\tVBD\nmice\tmouse\tNNS\n", "--lexicon-format"),
        ("the\t5310\nof\t2971\n", "frequency list"),
        (TOY_CONLLU, "hmmtag lexicon"),
        ('{"fish": ["N"]}\n', "JSON"),
        ("".join(f"w{n}\tT{n}\n" for n in range(5000)), "limit of 4,000"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_lexicons_are_refused(content, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        read(content)


def test_a_word_without_tags_is_skipped_with_a_warning():
    found = read_lexicon(write("lex.txt", "a\tN\nlater\t\nb\tV\n"))
    assert list(found.entries) == ["a", "b"]
    assert "lex.txt:2: 'later'" in found.diagnostics.warnings[0]


def test_lower_case_covers_other_cases_unless_the_lexicon_lists_them_apart():
    small = Lexicon([{"the": {"D": 0}, "may": {"V": 0}, "May": {"N": 0}}])
    assert [set(small.entry(word)) for word in ("The", "THE", "May")] == [{"D"}, {"D"}, {"N"}]
    cased = Lexicon([{f"{initial}{n}": {"N": 0} for initial in "wW" for n in range(30)} | {"bush": {"N": 0}}])
    assert not cased.entry("Bush")


@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_what_is_written_reads_back(seed, counts):
    rng = random.Random(seed)
    words = {"".join(rng.choices([*"xyé#,;\"'/1", "p q"], k=rng.randint(1, 3))) for _ in range(30)} | {'"'}
    tags = ["N", "V", ",", "PRP$", "N|Case=Nom", "-LRB-"]
    entries = {
        word: {tag: rng.randint(1, 9999) * counts for tag in rng.sample(tags, rng.randint(1, 3))}
        for word in sorted(words)
    }
    assert read(format_lexicon(entries.items(), counts)) == entries


def test_the_lexicon_command():
    assert run("lexicon", "-", stdin=TOY_COLUMNS).splitlines()[:4] == ["a\tD", "café\tN", "crème\tN", "fish\tN\tV"]
    assert (
        run("lexicon", "-", "--counts", "--min-count", 2, stdin=TOY_COLUMNS)
        == "café\tN\t2\nopens\tV\t2\nthe\tD\t2\nthey\tP\t2\n"
    )


def test_an_empty_mapping_is_no_lexicon(toy_model):
    with pytest.raises(hmmtag.HmmtagError, match="a lexicon is a file"):
        hmmtag.load("model.json", lexicon={})


@pytest.mark.parametrize("seed", range(5))
def test_a_sorted_list_with_changes_is_the_changed_list_sorted(seed):
    rng, kinds = random.Random(seed), [{tag: 0.0} for tag in "ABCD"]
    entries, added = ({f"w{rng.randrange(60)}": rng.choice(kinds) for _ in range(size)} for size in (40, 10))
    removed = rng.sample(sorted(entries), 8)
    words, places, shared = SortedEntries.of(entries).changed(removed, added)
    wanted = {word: entry for word, entry in entries.items() if word not in removed} | added
    assert [(word, shared[place]) for word, place in zip(words, places, strict=True)] == sorted(wanted.items())
