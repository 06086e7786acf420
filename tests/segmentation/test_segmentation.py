"""Words in text without spaces, words of several parts, marks that are letters, and the ends of sentences."""

import math
import random
import unicodedata
from itertools import pairwise, product
from pathlib import Path

import conllu
import numpy as np
import pytest
from helpers import TOY, attempt, json_lines, run, write

import hmmtag
from hmmtag.segmentation._lattice import KINDS_OF_ATOM, LONGEST_WORD, SPELLING_CLASSES, Text
from hmmtag.segmentation.atoms import atoms_of, atoms_of_each
from hmmtag.segmentation.characters import CharacterKind, kinds_of, may_be_unspaced
from hmmtag.segmentation.words import Spelling, WordSplitter

HAN = [chr(0x4E10 + 7 * n) for n in range(90)]


def language(seed, letters, joiner=""):
    """Nouns have two parts, verbs two or three, and particles one."""
    rng = random.Random(seed)
    nouns = [joiner.join(rng.sample(letters[:50], 2)) for _ in range(60)]
    verbs = [joiner.join(rng.sample(letters[40:85], rng.randint(2, 3))) for _ in range(30)]
    return {"N": nouns, "V": verbs, "P": letters[85:]}


def sentences(words, seed, count):
    rng = random.Random(seed)
    orders = ["NVN", "NPVNP", "VN", "NNPV"]
    return [[*((rng.choice(words[tag]), tag) for tag in rng.choice(orders)), ("。", "S")] for _ in range(count)]


WORDS = language(0, HAN)
TRAIN, TEST = sentences(WORDS, 1, 400), sentences(WORDS, 2, 40)
ENTRIES = {word: [tag] for tag, words in WORDS.items() for word in words}


def written(corpus, gap=""):
    return "".join(gap.join(word for word, _ in sentence) + "\n" for sentence in corpus)


def found(text, *options):
    return json_lines(run("tag", "--output-format", "jsonl", *options, stdin=text))


def share_right(rows, corpus):
    return np.mean([row["words"] == [word for word, _ in gold] for row, gold in zip(rows, corpus, strict=True)])


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("我用iPhone 15买了3.5斤……", "我 用 iPhone 15 买 了 3.5 斤 ……"),
        ("เรียนภาษาไทยน้ำ", "เรี ย น ภา ษา ไท ย น้ำ"),
        ("ខ្ញុំស្រឡាញ់", "ខ្ញុំ ស្រ ឡា ញ់"),
        ("见https://a.org/b?c=1。don't 👩\u200d👧👍🏽", "见 https://a.org/b?c=1 。 don't 👩\u200d👧 👍🏽"),
    ],
)
def test_atoms(text, wanted):
    atoms = atoms_of(text)
    assert " ".join(text[a:b] for a, b in zip(atoms.starts, atoms.ends, strict=True)) == wanted


@pytest.mark.parametrize("seed", range(20))
def test_the_lattice_agrees_with_enumeration(seed):
    rng = random.Random(seed)
    counts = {"".join(rng.choices(HAN[:3], k=rng.randint(1, 3))): rng.uniform(1, 9) for _ in range(8)}
    text, masses = "".join(rng.choices(HAN[:3], k=8)), [0.7, 0.4, 0.2]
    atoms, firsts = atoms_of_each(list(counts))
    lengths = np.zeros((LONGEST_WORD, SPELLING_CLASSES), np.float32)
    lengths[:3, 1] = masses
    spelling = Spelling(
        np.zeros(0, np.uint64), np.full((KINDS_OF_ATOM, 4, SPELLING_CLASSES), 0.25, np.float32), lengths
    )
    values, weights = np.array(list(counts.values()), np.float32), np.array([1, math.log(2), 0], np.float32)
    splitter = WordSplitter(True, False, Text(*atoms).word_keys(firsts), values, 0 * values, spelling, weights, 3)
    paths = {}
    for cuts in product([False, True], repeat=len(text) - 1):
        words = tuple(text[a:b] for a, b in pairwise([0, *(np.flatnonzero(cuts) + 1), len(text)]))
        if max(map(len, words)) <= 3:
            total = sum(counts.values()) + sum(masses)
            paths[words] = math.prod(
                2 * (counts.get(w, 0) + masses[len(w) - 1] * 0.25 ** len(w)) / total for w in words
            )
    atoms, total = atoms_of(text), sum(paths.values())
    best = tuple(text[a:b] for a, b in pairwise([*np.flatnonzero(splitter.word_starts(atoms)), len(text)]))
    assert paths[best] == pytest.approx(max(paths.values()), rel=1e-5)
    expected, log_total = splitter.lattice.expected_counts(Text(*atoms), atoms.bounds)
    assert log_total == pytest.approx(math.log(total), rel=1e-5)
    assert expected == pytest.approx(
        [sum(p * path.count(w) for path, p in paths.items()) / total for w in counts], abs=1e-5
    )


def test_any_tagged_corpus_teaches_words_and_plainly_unspaced_text_needs_no_option():
    hmmtag.train_supervised(TRAIN).save("model.json")
    rows = found(written(TEST).replace("\n", ""))
    assert share_right(rows, TEST) > 0.95
    assert found(written(TEST[:3], " "))[0]["words"] == [word for word, _ in TEST[0]]
    assert WORDS["N"][0] in run("explain", "".join([WORDS["N"][0], WORDS["V"][0], "。"])).split()


def test_a_list_and_raw_text_teach_words():
    raw, lexicon = (
        write("raw.txt", written(TRAIN)),
        write("lex.tsv", "".join(f"{w}\t{t}\n" for w, (t,) in ENTRIES.items())),
    )
    assert "learnt to split" in attempt("train-em", raw, "--lexicon", lexicon).stderr
    assert share_right(found(written(TEST)), TEST) > 0.95
    question = json_lines(run("review", raw, "--list", 1))[0]["word"]
    run("review", raw, "--apply", write("fixes.tsv", f"{question}\tV\n"))
    assert question in ENTRIES and share_right(found(written(TEST)), TEST) > 0.95


def test_tagged_text_corrects_the_lists_idea_of_a_word():
    glued = {noun + particle: ["N"] for noun in WORDS["N"] for particle in WORDS["P"]}
    raw, shares = write("raw.txt", written(TRAIN)), []
    for tagged in (None, TRAIN[:100]):
        hmmtag.train_em(raw, lexicon=ENTRIES | glued, tagged=tagged).save("model.json")
        shares.append(share_right(found(written(TEST)), TEST))
    assert shares[0] < 0.7 and shares[1] > 0.9


def test_a_dictionary_of_bare_words_shows_where_words_end():
    shares = []
    for dictionary in (None, write("bare.txt", "\n".join(ENTRIES))):
        hmmtag.train_supervised(TRAIN[:12], dictionary=dictionary).save("model.json")
        shares.append(share_right(found(written(TEST), "--tokenize"), TEST))
    assert shares[1] > max(0.9, shares[0])


@pytest.mark.parametrize("seed", range(5))
def test_offsets_and_spacing_restore_any_text(seed):
    hmmtag.train_supervised(TRAIN[:60]).save("model.json")
    pieces = [*HAN[:9], *"。，「」 aé1.\u0301ก่เ🙂\u200d", "\r\n", "\n\n", "www.a.b"]
    text = "".join(random.Random(seed).choices(pieces, k=400))
    rows = found(text.encode(), "--tokenize", "--format", "text")
    assert [text[a:b] for row in rows for a, b in row["offsets"]] == [word for row in rows for word in row["words"]]
    assert "".join(word for row in rows for word in row["words"]) == "".join(text.split())
    for sentence in conllu.parse(run("tag", "--tokenize", "--format", "text", "--output-format", "conllu", stdin=text)):
        assert "".join(t["form"] + " " * (not t["misc"]) for t in sentence).strip() == sentence.metadata["text"]


def test_syllables_are_joined_from_a_treebank_and_from_a_list():
    words = language(3, [a + b + c for a in "bdgklmnptv" for b in "aiu" for c in "mnt"], " ")
    train, test = (
        [[*s[:-1], (".", "S")] for s in sentences(words, seed, count)] for seed, count in ((1, 400), (2, 40))
    )
    entries, raw = {word: [tag] for tag in words for word in words[tag]}, write("raw.txt", written(train, " "))
    for tagger in (
        hmmtag.train_supervised(train),
        hmmtag.train_em(hmmtag.CorpusFile(raw, tokenize=True), lexicon=entries),
    ):
        tagger.save("model.json")
        assert share_right(found(written(test, " ").replace("\n", "\n\n"), "--tokenize"), test) > 0.95
    assert run("tag", "--tokenize", stdin=words["N"][0]).startswith(words["N"][0].replace(" ", "_") + "/N")


def test_a_few_entries_of_several_words_match_only_on_request():
    entries = {word: [tag] for sentence in TOY for word, tag in sentence} | {"of course": ["A"]}
    raw = write("raw.txt", "They fish, of course. The café opens. They like the fish.\n" * 9)
    for wanted, joins in ((["of", "course"], None), (["of course"], True)):
        hmmtag.train_em(raw, lexicon=entries, join_words=joins).save("model.json")
        assert found("They zig zag, of course.\n")[0]["words"] == ["They", "zig", "zag", ",", *wanted, "."]


@pytest.mark.parametrize(
    ("listed", "letters", "wanted"),
    [
        (["t’ama", "k’ot’", "ric’", "p’e"], None, "Meq’ q’ala : ba : ra ."),
        (["ba:", "ta:ma", "ko:l", "ni:ra"], None, "Meq ’ q’ala : ba:ra ."),
        (["dog's", "cat's", "man's", "hen's"], None, "Meq ’ q’ala : ba : ra ."),
        (["tama"], "':", "Meq’ q’ala : ba:ra ."),
    ],
)
def test_marks_that_are_letters(listed, letters, wanted):
    raw = write("raw.txt", f"Sa {' '.join(listed)} sa, bola.\n" * 9)
    hmmtag.train_em(raw, lexicon=dict.fromkeys([*listed, "sa", "bola"], ("n",)), letters=letters).save("model.json")
    assert " ".join(found("Meq’ q’ala : ba:ra.\n")[0]["words"]) == wanted


@pytest.mark.parametrize(
    "wanted",
    [
        ["Ruiz et al. (2004) disagreed.", "Turn to Fig. 7 on p. 31 for the map."],
        ["It closed in 1871.[2]", "It burned.[3][4]", "The price halved.³", "Nobody knew."],
        ["He shut the gate.", "« Are you coming? » she asked."],
        ['"Wait!" Maria said.', '"Wait!" she said.'],
        ["1. Open the crate.", "2. Take the Ph.D. out."],
    ],
)
def test_sentence_ends_without_a_treebank(toy_model, wanted):
    output = run("tag", "--tokenize", "--output-format", "conllu", stdin=" ".join(wanted) + "\n")
    assert [sentence.metadata["text"] for sentence in conllu.parse(output)] == wanted


def test_a_treebank_teaches_its_own_sentence_ends():
    def rows(end):
        words = [
            ("they", "P", "_"),
            ("fish", "V", "SpaceAfter=No"),
            (".", "S", "_"),
            ("they", "P", "_"),
            (end, "V", "_"),
        ]
        return "".join(f"{n}\t{w}\t_\t{t}\t_\t_\t_\t_\t_\t{misc}\n" for n, (w, t, misc) in enumerate(words, 1)) + "\n"

    run("train-supervised", write("in.conllu", rows("¶") * 300))
    assert [len(row["words"]) for row in found("they fish. they ¶ they fish. they ¶\n", "--tokenize")] == [5, 5]


def test_a_word_that_is_broken_at_the_margin_is_whole_with_true_offsets(sample_tagger):
    sample_tagger.save("model.json")
    text = "The old ferry leaves the small and very quiet har-\r\nbour at seven, and she waves to the driver of it.\r\n"
    (row,) = found(text.encode(), "--tokenize")
    start, end = row["offsets"][row["words"].index("harbour")]
    assert text[start:end] == "har-\r\nbour"
    assert "quiet harbour at" in run("tag", "--tokenize", "--output-format", "conllu", stdin=text)


def test_a_new_mark_is_tagged_as_marks_of_its_kind():
    tagger = hmmtag.train_supervised(
        [*TOY, [("fish", "N"), ("-", "DASH"), ("they", "P"), ("&", "C"), ("fish", "V")]] * 20
    )
    assert tagger.probabilities(["fish", "―", "they"], exact=True) == tagger.probabilities(
        ["fish", "-", "they"], exact=True
    )
    assert tagger.tag(["fish", "―", "they"])[1] == ("―", "DASH")


def test_a_model_that_cannot_split_a_script_says_so(toy_model):
    for options in ([], ["--tokenize"]):
        assert "no spaces between its words" in attempt("tag", "-q", *options, stdin="".join(HAN[:20]) + "。\n").stderr


def test_threads_and_saving_change_nothing():
    for threads in (1, 3):
        hmmtag.train_supervised(TRAIN, threads=threads).save(f"{threads}.json")
    hmmtag.load("1.json").save("again.json")
    assert Path("1.json").read_bytes() == Path("3.json").read_bytes() == Path("again.json").read_bytes()


@pytest.mark.parametrize("text", ["{0}{1}{2}", "{0}iPhone 15 Pro Max{1}{2}", "{0}Hello, world!{1}https://a.org{2}"])
def test_short_and_mixed_text_is_split_without_an_option(text):
    hmmtag.train_supervised(TRAIN).save("model.json")
    words = [WORDS["N"][0], WORDS["V"][0], WORDS["N"][1]]
    (row,) = found(text.format(*words) + "\n")
    assert [word for word in row["words"] if not word.isascii()] == words
    assert not {"Hello,", "world!"} & set(row["words"])


def test_words_of_several_parts_are_the_same_with_underscores_and_decomposed_accents():
    words = language(3, [onset + vowel for onset in "bcdghklmnp" for vowel in "àáảãạêôơư"], " ")
    train, test = sentences(words, 1, 400), sentences(words, 2, 20)
    hmmtag.train_supervised(train).save("model.json")
    text = written(test, " ")
    assert "to join them, add --tokenize" in attempt("tag", stdin=text).stderr
    composed, decomposed = (found(unicodedata.normalize(form, text), "--tokenize") for form in ("NFC", "NFD"))
    assert [row["tags"] for row in composed] == [row["tags"] for row in decomposed]
    joined = "".join(" ".join(word.replace(" ", "_") for word in row["words"]) + "\n" for row in composed)
    assert [row["log_probability"] for row in found(joined)] == [row["log_probability"] for row in composed]


def test_a_hyphen_that_waits_for_its_word_stays_at_the_margin():
    hmmtag.train_supervised([*TOY, [("fish", "N"), ("and", "C"), ("crème", "N")]] * 500).save("model.json")
    (row,) = found("They fish by the old pre-\nand the new pier.\n", "--tokenize")
    assert "and" in row["words"]


def test_the_quick_test_for_unspaced_scripts_rules_out_none_of_their_characters():
    codes = np.arange(0x110000, dtype=np.uint32)
    ruled_out = codes[~may_be_unspaced(codes)]
    assert ord("é") in ruled_out and ord("’") in ruled_out
    assert kinds_of(ruled_out).max() < CharacterKind.IDEOGRAPH
