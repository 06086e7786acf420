"""A dictionary and a text in different spellings, and a dictionary without some classes."""

import random
import unicodedata

import pytest
from helpers import SAMPLES, attempt, sample_sentences, words_of, write

import hmmtag

ACUTE, GRAVE = "\u0301", "\u0300"


def language(seed):
    chance = random.Random(seed)
    syllables = [consonant + vowel for consonant in "bdkmnstŋ" for vowel in "aiu"]
    words = sorted({"".join(chance.choices(syllables, k=3)) for _ in range(120)})
    return {word: chance.choice("NV") for word in words}, [chance.sample(words, 6) for _ in range(150)]


def marked(mark):
    return lambda word: unicodedata.normalize("NFC", word[:2] + mark + word[2:])


SPELLINGS = {
    "tones in the list": (marked(ACUTE), str),
    "tones in the text": (str, marked(GRAVE)),
    "a grave for an acute": (marked(ACUTE), marked(GRAVE)),
    "two letters in the text": (str, lambda word: word.replace("ŋ", "ng")),
    "two letters in the list": (lambda word: word.replace("ŋ", "ng"), str),
    "another plain letter": (str, lambda word: word.replace("k", "c")),
    "hyphens in the list": (lambda word: f"{word[:2]}-{word[2:]}", str),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", SPELLINGS)
def test_tags_bind_output_keeps_its_spelling_and_lemmas_have_the_dictionarys(case, seed):
    (entries, text), (in_list, in_text) = language(seed), SPELLINGS[case]
    unseen = set(list(entries)[::7])
    raw = [[in_text(word) for word in words if word not in unseen] for words in text]
    hmmtag.train_em(raw, lexicon={in_list(word): [tag] for word, tag in entries.items()}).save("model.json")
    tagger, words = hmmtag.load("model.json"), list(map(in_text, entries))
    assert tagger.tag(words) == tagger.tag_sents([words, words])[1] == list(zip(words, entries.values(), strict=True))
    assert tagger.lemmatize(words) == list(map(in_list, entries))


def test_a_mark_that_both_sides_write_tells_words_apart():
    entries = {"bála": ["n"], "bàla": ["v"], "kúnu": ["n"], "kùnu": ["v"]}
    tagger = hmmtag.train_em([["bála", "kùnu"], ["kúnu", "bàla"]] * 10, lexicon=entries)
    assert [tag for _, tag in tagger.tag(list(entries))] == ["n", "v", "n", "v"]


def test_answers_and_further_training_are_in_the_texts_spelling():
    (entries, text), in_text = language(0), marked(GRAVE)
    raw, first = [list(map(in_text, words)) for words in text], text[0][0]
    lexicon, other = {word: [tag] for word, tag in entries.items()}, {"N": "V", "V": "N"}[entries[first]]
    answered = hmmtag.train_em(raw, lexicon=lexicon, corrections={in_text(first): [other]})
    assert answered.tag([in_text(first)])[0][1] == other
    adapted = hmmtag.train_em(raw, init=hmmtag.train_em(raw[:70], lexicon=lexicon))
    assert [tag for _, tag in adapted.tag(list(map(in_text, entries)))] == list(entries.values())


def test_a_bound_form_is_a_word_where_the_text_writes_it_apart():
    entries, text = language(0)
    lexicon = {word: [tag] for word, tag in entries.items()} | {"p-": ["ART"]}
    assert hmmtag.train_em([["p", *words] for words in text], lexicon=lexicon).tag(["p", text[0][0]])[0][1] == "ART"


def test_another_languages_dictionary_is_refused_although_it_has_the_short_words():
    chance = random.Random(0)
    ours, theirs = (["".join(chance.choices("aeioubdgklmnprst", k=6)) for _ in range(400)] for _ in range(2))
    text = [[word for other in chance.sample(ours, 4) for word in ("a", other)] for _ in range(300)]
    with pytest.raises(hmmtag.HmmtagError, match="little more than chance"):
        hmmtag.train_em(text, lexicon={word: [chance.choice("NV")] for word in ["a", *theirs]})


def open_classes():
    gold = sample_sentences("train.conllu")
    entries = {(word.lower(), tag) for tokens in gold for word, tag in tokens if tag in ("NOUN", "VERB", "ADJ")}
    write("lex.tsv", "".join(f"{word}\t{tag}\n" for word, tag in sorted(entries)))
    return write("raw.txt", "".join(" ".join(words) + "\n" for words in words_of(gold)) * 3)


def test_missing_classes_are_added_and_can_be_renamed_or_dropped():
    raw = open_classes()
    assert "lacks word classes" in attempt("train-em", raw, "--lexicon", "lex.tsv").stderr
    gold = [
        [(word, {"DET": "PRON"}.get(tag, tag)) for word, tag in tokens] for tokens in sample_sentences("train.conllu")
    ]
    without = hmmtag.train_em(raw, lexicon="lex.tsv", tag_map=dict.fromkeys(["PRON", "ADP", "CCONJ", "ADV"], "_"))
    assert hmmtag.load("model.json").accuracy(gold) > without.accuracy(gold) + 0.1
    renamed = hmmtag.train_em(raw, lexicon="lex.tsv", tag_map={"ADP": "prep", "CCONJ": "_"}).tags
    assert "prep" in renamed and not {"ADP", "CCONJ", "_"} & set(renamed)


def test_no_class_is_added_to_a_whole_list_or_to_tags_that_say_nothing():
    raw = open_classes()
    assert "lacks word classes" not in attempt("train-em", raw, "--lexicon", SAMPLES / "word-list.csv").stderr
    assert "ADP" not in hmmtag.train_em(raw, lexicon="lex.tsv", tag_map={"NOUN": "T1", "VERB": "T2", "ADJ": "T3"}).tags


def test_answers_do_not_make_a_mark_that_both_sides_write_seem_to_be_in_the_way():
    entries, text = language(0)
    lexicon = {word: [tag] for word, tag in entries.items()} | {"är": ["V"], "ar": ["N"], "här": ["N"], "har": ["V"]}
    raw = [[*words, "är", "här", "har"] for words in text]
    tagger = hmmtag.train_em(raw, lexicon=lexicon, corrections={"är": ["V"], "här": ["N"]})
    assert [tag for _, tag in tagger.tag(["ar", "är", "har", "här"])] == ["N", "V", "V", "N"]
