import random
import re
from itertools import pairwise

import conllu
import numpy as np
import pytest
from helpers import SAMPLES, json_lines, run, write

import hmmtag
from hmmtag.formats.prose import chunks
from hmmtag.formats.prose.chunks import ChunkSplitter
from hmmtag.formats.prose.tokenizer import Tokenizer

PENN = dict.fromkeys(["Mr.", "n't", "do", "ca", "'s", "it", "no", "e-mail"], 1.0) | {"-": 50.0}


def sentence_spans(text, vocabulary):
    found, offsets = Tokenizer(ChunkSplitter(vocabulary)).split(text.replace("\n", " ") + "\n", np.ones(1, bool))
    spans = list(zip(found.starts.tolist(), found.ends.tolist(), strict=True))
    return [spans[start:end] for start, end in pairwise(offsets)]


def split(text, vocabulary=PENN):
    return " | ".join(" ".join(text[a:b] for a, b in spans) for spans in sentence_spans(text, vocabulary))


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("Mr. Hale said no. We don't mind!", "Mr. Hale said no . | We do n't mind !"),
        ("It’s Ana's; I can’t.", "It ’s Ana 's ; I ca n’t ."),
        ('"Stop!" she said. (Really.) Yes...', '" Stop ! " she said . | ( Really . ) | Yes ...'),
        (
            "See https://example.org/a_(b)?c=1, or write to a.b@example.org.",
            "See https://example.org/a_(b)?c=1 , or write to a.b@example.org .",
        ),
        ("It cost $1,200.50 (3/4) at 10:30.", "It cost $ 1,200.50 ( 3/4 ) at 10:30 ."),
        ("A well-known e-mail from the U.S. came", "A well - known e-mail from the U.S. came"),
        ("यह किताब है। वह घर है।", "यह किताब है । | वह घर है ।"),
        ("A XIX. században élt.", "A XIX . században élt ."),
        ("Yes‼\ufe0f Fine.", "Yes ‼\ufe0f | Fine ."),
        ("再见！「好。」", "再见 ！ | 「 好 。 」"),
        ("cafe\u0301, ok", "cafe\u0301 , ok"),
    ],
)
def test_tokens_and_sentences(text, wanted):
    assert split(text) == wanted


def test_the_vocabulary_decides():
    assert split("Mr. Hale don't re-do", {"don't": 1}) == "Mr . | Hale don't re-do"
    assert split("l'eau d'aujourd'hui", dict.fromkeys(["l'", "d'", "eau", "aujourd'hui"], 1)) == "l' eau d' aujourd'hui"


@pytest.mark.parametrize("seed", range(30))
def test_no_character_is_lost_or_repeated(seed):
    pieces = [*"aB3.,'’-!?\"(@/:é…", " ", " ", "n't", "http://", "Mr.", "\u0301", "🙂"]
    text = "".join(random.Random(seed).choices(pieces, k=200))
    assert split(text).replace(" ", "").replace("|", "") == text.replace(" ", "")


def test_line_breaks(toy_model):
    def sentences(text):
        return [
            " ".join(line["words"])
            for line in json_lines(run("tag", "--tokenize", "--output-format", "jsonl", stdin=text))
        ]

    wrapped = "A Title\n\nThe ferry left the harbour early, and then\nAnna watched it go. It was\nraining.\n"
    assert sentences(wrapped) == [
        "A Title",
        "The ferry left the harbour early , and then Anna watched it go .",
        "It was raining .",
    ]
    assert sentences("Dear Anna\nThanks again\n") == ["Dear Anna", "Thanks again"]


def test_conllu_output_restores_the_text(sample_tagger):
    sample_tagger.save("model.json")
    gold = conllu.parse((SAMPLES / "test.conllu").read_text())
    prose = write("prose.txt", " ".join(sentence.metadata["text"] for sentence in gold))
    found = conllu.parse(run("tag", prose, "--tokenize", "--output-format", "conllu"))
    assert [s.metadata["text"] for s in found] == [s.metadata["text"] for s in gold]
    assert [(t["form"], t["misc"]) for s in found for t in s] == [(t["form"], t["misc"]) for s in gold for t in s]


def test_training_and_scoring_on_prose():
    prose = write("prose.txt", "Mr. Hale doesn't fish. Anna does.")
    run("train-em", prose, "--tokenize", "--lexicon", write("lex.tsv", "Mr.\tN\nn't\tR\ndoes\tV\nfish\tN\tV\n.\tP\n"))
    (score,) = json_lines(run("score", prose, "--tokenize", "--json"))
    assert (score["sentences"], score["tokens"], score["unknown_tokens"]) == (2, 9, 0)


@pytest.mark.parametrize(
    ("text", "known", "wanted"),
    [
        ("ልጁ፡በላ። እሷ፣መጣች።", [], "ልጁ ፡ በላ ። | እሷ ፣ መጣች ።"),
        ("वह आया। वह गया॥", [], "वह आया । | वह गया ॥"),
        ("هل جاء؟ نعم، جاء.", [], "هل جاء ؟ | نعم ، جاء ."),
        ("Նա եկավ։ Նա գնաց։", [], "Նա եկավ ։ | Նա գնաց ։"),
        (
            "un col·legi, 5 km/h, C++ i ba:ra.",
            ["col·legi", "km/h", "C++", "ba:ra"],
            "un col·legi , 5 km/h , C++ i ba:ra .",
        ),
        ("Oui, dit-il.", ["dit", "-il"], "Oui , dit -il ."),
        ("Am 3. Mai kam er.", ["3.", "Mai"], "Am 3. Mai kam er ."),
        ("hi 👩\u200d👩\u200d👧👍🏽🇸🇪", [], "hi 👩\u200d👩\u200d👧 👍🏽 🇸🇪"),
        ("Go\u200b home.\u200b Co\xadoperate.", [], "Go\u200b home .\u200b | Co\xadoperate ."),
        ("two\xa0words", [], "two words"),
    ],
)
def test_other_scripts_and_marks(text, known, wanted):
    sentences = sentence_spans(text, dict.fromkeys(known, 1.0))
    assert " | ".join(" ".join(text[a:b] for a, b in spans) for spans in sentences) == wanted


def test_shapes_and_skeletons_change_no_split(monkeypatch):
    rng = random.Random(0)
    parts = [*"aDPpwxZ0137é-—.,:;=<>/@'’&#_()+“", "www.", "mailto:", "http://", "com", "555-", "2024-01-02", "\u20e3"]
    texts = ["".join(rng.choices([*parts, "-LRB-", "e\u0301"], k=rng.randint(1, 6))) for _ in range(8000)]
    known = dict.fromkeys([text.lower().replace("’", "'") for text in texts[:2000]], 1.0)
    quick = list(map(chunks.ChunkSplitter(known).spans, texts))
    monkeypatch.setattr(chunks, "_TELLING", re.compile(""))  # so each text is matched itself
    thorough = chunks.ChunkSplitter(known, listed={"any run may be listed"})
    assert [text for text, spans in zip(texts, quick, strict=True) if thorough.spans(text) != spans] == []


def sentences_by(training, text):
    tagger = hmmtag.train_supervised([[(word, "X") for word in line.split()] for line in training] * 20)
    return [" ".join(word.text for word in sentence) for sentence in tagger.annotate(text)]


def test_numbers_and_model_names_stay_whole_without_spaces():
    training = ["他 的 身高 是 两 米 。", "这 是 他 的 飞机 。", "他 有 书 ， 我 有 笔 。"]
    (found,) = sentences_by(training, "他是１．７５米，有１，２００米，是A380飞机。")
    assert {"１．７５", "１，２００", "A380"} <= set(found.split())


def test_a_japanese_quotation_goes_on_with_its_particle():
    training = ["彼 は 行く と 言った 。", "私 は 「 本 」 を 読む 。", "彼女 は 来る と 思う 。"]
    assert len(sentences_by(training, "「行く。」と彼は言った。「来る。」私は読む。")) == 3


def test_a_shad_ends_a_sentence():
    assert sentences_by(["a b ."], "ང་འགྲོ། ཁོ་ཡོང་། །ང་འགྲོ།")[0].endswith("།")
    assert len(sentences_by(["a b ."], "ང་འགྲོ། ཁོ་ཡོང་། ང་འགྲོ།")) == 3


def test_greek_elision_is_an_apostrophe():
    assert sentences_by(["δ’ ἐγώ ."], "ἀλλ\u1fbd ἐγώ δ\u1fbdἐγώ.") == ["ἀλλ\u1fbd ἐγώ δ\u1fbd ἐγώ ."]
