"""Dictionaries of headwords, on a made-up language whose grammar is known."""

import json
import pickle
import random
from pathlib import Path

import pytest
from helpers import attempt, json_lines, refusal, run, write

import hmmtag
from hmmtag.model.words.lemmas.lemmatiser import Lemmatiser

# By tag: the citation ending, the prefixes, and chains of suffixes. Nouns and verbs share the suffix -ka.
GRAMMAR = {
    "N": ("", [""], [case + number for case in ("", "ka", "mo") for number in ("", "lit")]),
    "V": ("ar", ["ni", "ta", ""], ["ka", "es", "esum", "ou"]),
}


def stems(seed, count=150):
    rng = random.Random(seed)
    made = ("".join(rng.choice("bdfgjprvz") + rng.choice("aeiu") for _ in range(3))[:-1] for _ in range(3 * count))
    found = list(dict.fromkeys(made))
    return {"N": found[:count], "V": found[count : 2 * count]}


STEMS = stems(0)
LEXICON = {stem + GRAMMAR[tag][0]: [tag] for tag in STEMS for stem in STEMS[tag]} | {"so": ["C"]}
UNSEEN = 120  # the stems from here on are in the dictionary, and not in the training text


def form(rng, tag, stem):
    citation, prefixes, suffixes = GRAMMAR[tag]
    return rng.choice(prefixes) + stem + rng.choice(suffixes), tag, stem + citation


def text(seed, members=slice(UNSEEN), size=900):
    """Word order tells nothing."""
    rng = random.Random(seed)
    tags = ([rng.choice("NV") for _ in range(3)] for _ in range(size))
    return [[("so", "C", "so"), *(form(rng, tag, rng.choice(STEMS[tag][members])) for tag in row)] for row in tags]


def columns(sentences, *wanted):
    return [
        [token[wanted[0]] if len(wanted) == 1 else tuple(token[at] for at in wanted) for token in s] for s in sentences
    ]


RAW, NEW = columns(text(1), 0), text(2, slice(UNSEEN, None), 100)


@pytest.fixture(scope="module")
def tagger():
    return hmmtag.train_em(RAW, lexicon=LEXICON)


def files(lexicon=LEXICON):
    raw = write("raw.txt", "".join(" ".join(words) + "\n" for words in RAW))
    return (
        raw,
        "--lexicon",
        write("lex.tsv", "".join("\t".join([word, *tags]) + "\n" for word, tags in lexicon.items())),
    )


def lemma_accuracy(tagger, sentences):
    pairs = [pair for s in sentences for pair in zip(tagger.lemmatize([w for w, _, _ in s]), s, strict=True)]
    return sum(found == token[2] for found, token in pairs) / len(pairs)


def test_words_first_met_when_tagging_get_their_headwords_tag_and_lemma(tagger):
    assert tagger.accuracy(columns(NEW, 0, 1)) > 0.99
    assert lemma_accuracy(tagger, NEW) > 0.99
    assert hmmtag.train_em(RAW, lexicon=LEXICON, headwords=False).accuracy(columns(NEW, 0, 1)) < 0.9


def test_a_saved_model_a_pickle_and_single_sentences_all_agree(tagger):
    tagger.save("model.json")
    assert json.loads(Path("model.json").read_text())["version"] == 5
    sentences = [*columns(NEW, 0), ["Zzzka", "x" * 60, "ka", "İ’"]]
    for other in (hmmtag.load("model.json"), pickle.loads(pickle.dumps(tagger))):
        assert list(map(other.tag, sentences)) == tagger.tag_sents(sentences)
        assert list(map(other.log_likelihood, sentences)) == list(map(tagger.log_likelihood, sentences))
        assert list(map(other.lemmatize, sentences)) == list(map(tagger.lemmatize, sentences))


def test_a_listed_word_keeps_its_entry_though_it_looks_like_a_form():
    odd = STEMS["V"][0] + "esum"
    tagger = hmmtag.train_em(RAW, lexicon=LEXICON | {odd: ["N"]})
    assert tagger.probabilities([odd], exact=True) == [{"N": 1.0}] and tagger.lemmatize([odd]) == [odd]


def test_an_unlisted_headword_is_reconstructed_and_a_changed_stem_suggests_its_headword(tagger):
    assert tagger.lemmatize(["so", "tazuzuzuzesum", "so", "zuzuzmolit"])[1::2] == ["zuzuzuzar", "zuzuz"]
    umlaut = [[word.replace("u", "ü", 1) if word.endswith("lit") else word for word in words] for words in RAW]
    stem = next(stem for stem in STEMS["N"][UNSEEN:] if stem[1] == "u")
    chooser = Lemmatiser(hmmtag.train_em(umlaut, lexicon=LEXICON)._model).chooser
    found = chooser.inflections.of_tag("N").paradigms.headwords(stem.replace("u", "ü", 1) + "lit", 1)
    assert found.keys() == {stem}


@pytest.mark.parametrize("is_listed", [False, True])
def test_a_long_chain_is_followed_if_the_text_or_the_dictionary_shows_its_affixes(is_listed):
    """A longer headword would leave fewer letters to explain, but they are no affixes."""
    chain, nouns = "shwyqoth" if is_listed else "litmokalit", STEMS["N"][UNSEEN:]
    lexicon = LEXICON | {stem + chain[:2]: ["N"] for stem in nouns}
    lexicon |= {"-shwy": ["affix"], "-qoth": ["affix"]} if is_listed else {}
    (headwords,) = hmmtag.train_em(RAW, lexicon=lexicon)._model.all_headwords
    assert [links[0].headword for links in headwords.describe([stem + chain for stem in nouns])] == nouns


def test_a_rule_whose_words_are_listed_under_another_tag_derives_new_words():
    derived = [stem + "ipi" for stem in STEMS["V"][:60]]
    raw = RAW + [["so", word] for word in derived]
    tagger = hmmtag.train_em(raw, lexicon=LEXICON | {word: ["N"] for word in derived[:40]})
    new = STEMS["V"][-1] + "ipi"
    assert tagger.tag(["so", new])[1] == (new, "N") and tagger.lemmatize(["so", new])[1].endswith("ipi")


def test_training_says_whether_it_links_and_a_list_of_forms_is_not_linked():
    assert "the lexicon seems to list headwords: " in attempt("train-em", *files()).stderr
    forms = {word: [tag] for sentence in text(1)[:500] for word, tag, _ in sentence} | LEXICON
    assert "seems to list inflected forms" in attempt("train-em", *files(forms)).stderr
    assert "has no rules" in refusal("inspect", "--rules")
    run("train-em", *files(forms), "--headwords")
    assert "-esum" in run("inspect", "--rules")
    assert "--textbook" in refusal("train-em", *files(), "--headwords", "--textbook", status=2)


def test_what_was_learnt_is_shown(tagger):
    tagger.save("model.json")
    rules = json.loads(run("inspect", "--rules", "--json"))["rules"]
    found = {(rule["tag"], rule["end"], rule["removed"], rule["added"]) for rule in rules if rule["support"] > 20}
    assert found == {
        *(("N", "ending", "", suffix) for suffix in GRAMMAR["N"][2] if suffix),
        *(("V", "ending", "ar", suffix) for suffix in GRAMMAR["V"][2]),
        *(("V", "beginning", "", prefix) for prefix in ("ni", "ta")),
    }
    stem = STEMS["V"][-1]
    assert f"ni{stem}ou  {stem}ar" in (shown := run("inspect", "--word", f"ni{stem}ou")) and "ni-, -ar → -ou" in shown
    line = f"so ni{stem}ou {RAW[0][1]}x{RAW[0][2]}y\n"
    assert json_lines(run("tag", "--sources", "--output-format", "jsonl", stdin=line))[0]["sources"] == [
        "lexicon",
        "headword",
        "guess",
    ]
    score = tagger.score([[("so", "C"), (f"ni{stem}ou", "V"), ("qqq", "C"), ("qqq", "C")]])
    assert (score.listed_tokens, score.linked_tokens, score.guessed_tokens, score.linked_accuracy) == (1, 1, 2, 1)


def test_affixes_are_evidence_and_no_tags_unless_the_text_has_them_as_tokens():
    affixes = {"-qux": ["sfx"], "ni-": ["pfx"], "=ro": ["clitic"], "-LRB-": ["C"]}
    assert hmmtag.train_em(RAW, lexicon=LEXICON | affixes).tags == ("C", "N", "V")
    assert hmmtag.train_em([*RAW, ["so", "=ro"]], lexicon=LEXICON | affixes).tag(["=ro"]) == [("=ro", "clitic")]
    word = STEMS["N"][-1] + "qux"
    with_them, without = (
        hmmtag.train_em(RAW, lexicon=LEXICON | more)._model.all_headwords[0] for more in (affixes, {})
    )
    (listed, *_), (unlisted, *_) = (next(found.describe([word])) for found in (with_them, without))
    assert listed.back == ("", "qux") and 1 - listed.probability < (1 - unlisted.probability) / 10


def test_bound_stems_are_headwords():
    lexicon = {"-" * (tags == ["V"]) + word: tags for word, tags in LEXICON.items()}
    assert hmmtag.train_em(RAW, lexicon=lexicon).accuracy(columns(NEW, 0, 1)) > 0.99


def conllu(sentences):
    rows = (
        [f"{n}\t{w}\t{lemma}\t{tag}" + "\t_" * 6 + "\n" for n, (w, tag, lemma) in enumerate(s, 1)] for s in sentences
    )
    return write("tagged.conllu", "".join("".join(row) + "\n" for row in rows))


def test_lemmas_of_tagged_text_teach_a_rule_that_raw_text_would_not():
    rare = [[("so", "C", "so"), (stem[:-1] + "oxoxo", "V", stem + "ar")] for stem in STEMS["V"] if stem[-1] == "z"]
    word, _, lemma = rare.pop()[1]
    taught = hmmtag.train_em(RAW, lexicon=LEXICON, tagged=conllu(rare[:3] + text(3, size=5)))._model.all_headwords[0]
    (links,) = taught.describe([word])
    assert links[0].headword == lemma and links[0].probability > 0.9


@pytest.mark.parametrize(
    "train", [hmmtag.train_supervised, lambda tagged, **more: hmmtag.train_em(RAW, tagged=tagged, **more)]
)
def test_a_dictionary_in_another_tagset_is_linked_too(train):
    dictionary = {word: {"N": "thing", "V": "deed", "C": "glue"}[tags[0]] for word, tags in LEXICON.items()}
    tagged, gold = (
        columns(text(4, size=150), 0, 1),
        [[("so", "C"), (s + "ka", t)] for t in STEMS for s in STEMS[t][UNSEEN:]],
    )
    train(tagged, dictionary=dictionary).save("model.json")
    tagger = hmmtag.load("model.json")
    assert tagger.accuracy(gold) > 0.95 > train(tagged, dictionary=dictionary, headwords=False).accuracy(gold)
    assert lemma_accuracy(tagger, NEW) > 0.95


def test_an_answer_about_one_form_reaches_the_others():
    stem = STEMS["V"][0]
    lexicon = {word: tags for word, tags in LEXICON.items() if word != stem + "ar"} | {stem: ["N"]}
    run("train-em", *files(lexicon))
    assert hmmtag.load("model.json").tag(["so", stem + "ka"])[1][1] == "N"
    run("review", "raw.txt", "--apply", write("fixes.tsv", f"{stem}esum\tV\n"))
    tagger = hmmtag.load("model.json")
    assert tagger.lemmatize(["so", stem + "esum", "ta" + stem + "ou"])[1:] == [stem + "ar"] * 2
    assert next(tagger._model.all_headwords[0].describe(["ta" + stem + "ou"]))[0][:2] == (stem + "ar", "V")
    signature = tagger._model.signature()
    Path("lex.tsv").unlink()
    run("review", "raw.txt", "--apply", "fixes.tsv")
    assert hmmtag.load("model.json")._model.signature() == signature


def test_review_asks_early_about_a_listed_word_that_is_another_entrys_form():
    counts = {word: sum(word in words for words in RAW) for stem in STEMS["V"][:UNSEEN] for word in [stem + "esum"]}
    odd = sorted(counts, key=counts.get)[-1]
    run("train-em", *files(LEXICON | {odd: ["N"]}))
    asked = [question["word"] for question in json_lines(run("review", "raw.txt", "--list", 2000))]
    assert next(word for word in asked if word in LEXICON or word == odd if word != "so") == odd


def test_an_adapted_model_keeps_its_links(tagger):
    assert lemma_accuracy(hmmtag.train_em(RAW[:50], init=tagger, corrections={"so": ["C"]}), NEW) > 0.99


def test_signs_for_words_do_not_claim_punctuation():
    tagger = hmmtag.train_em(
        [[*words, ","] for words in RAW[:50]], lexicon=LEXICON | {"&": ["C"], "+": ["C"], "/": ["C"]}
    )
    assert tagger.tag(["so", ",", "&"])[1:] == [(",", "PUNCT"), ("&", "C")]


def test_addresses_and_numbers_are_their_own_lemmas_and_split_words_teach_none():
    rows = [("Ann", "ann@x.org", "dep"), ("@x.org", "_", "goeswith"), ("cats", "cat", "dep"), ("dogs", "dog", "dep")]
    rows += [("1,000", "1000", "dep"), ("2,000", "2000", "dep"), ("3,000", "3000", "dep")]
    lines = (
        f"{n}\t{word}\t{lemma}\tN\t_\t_\t0\t{relation}\t_\t_\n" for n, (word, lemma, relation) in enumerate(rows, 1)
    )
    tagger = hmmtag.train_supervised(write("in.conllu", "".join(lines) + "\n"))
    assert tagger.lemmatize(["Ann"])[0].lower() == "ann"
    words = ["2,5", "https://x.org/maps", "bob@x.shops"]
    assert tagger.lemmatize([*words, "rats", "7,500"]) == [*words, "rat", "7500"]


def test_a_few_foreign_capitals_do_not_show_a_caseless_list_to_be_attested():
    raw = [["ก", "ข", "ค"]] * 100 + [["The", "ก"], ["ก", "the"]]
    lexicon = {"ก": ["N"], "ข": ["V"], "ค": ["N"], "The": ["N"], "the": ["N"]}
    dictionary = lexicon | {"ง" * size: ["N"] for size in range(1, 20)}
    assert not hmmtag.train_em(raw, lexicon=dictionary)._model.vocabulary.rules.attested
    assert hmmtag.train_em(raw, lexicon=lexicon)._model.vocabulary.rules.attested  # it is the text's own list
    assert hmmtag.train_em(raw[-4:], lexicon=lexicon)._model.vocabulary.rules.attested


def test_a_citation_ending_costs_a_verbs_forms_nothing():
    """Each verb has a derived noun that is nearer to its forms than the infinitive is."""
    verbs = STEMS["V"][:40]
    lexicon = {stem + "mak": ["V"] for stem in verbs} | {stem + "i": ["N"] for stem in verbs}
    lexicon |= {stem + "aoeu"[at % 4] + "lnst"[at // 4 % 4]: ["N"] for at, stem in enumerate(STEMS["N"])}
    tagger = hmmtag.train_em([[stem + end] for stem in verbs for end in ("du", "yor", "sa")], lexicon=lexicon)
    assert tagger.lemmatize([stem + "yor" for stem in verbs]) == [stem + "mak" for stem in verbs]


def test_an_adverb_does_not_capture_its_adjectives_forms():
    roots = STEMS["N"][:60]
    lexicon = {root + "en": ["adj"] for root in roots} | {root + "o": ["adv"] for root in roots}
    tagger = hmmtag.train_em([[root + end] for root in roots for end in ("og", "om", "oj")], lexicon=lexicon)
    assert {tag for _, tag in tagger.tag([root + "om" for root in roots])} == {"adj"}


def test_a_name_binds_only_its_own_spelling_and_an_unlisted_name_keeps_its_capital():
    stem = STEMS["V"][0]
    names = {name: ["PROPN"] for name in (stem.title() + "es", "Anna", "Bo")}
    tagger = hmmtag.train_em([*RAW, ["so", "Anna", "Ulrike"]], lexicon=LEXICON | names)
    words = [stem + "es", stem.title() + "es", "Pedersen"]
    assert [tagger.tag(["so", word])[1][1] for word in words] == ["V", "PROPN", "PROPN"]
    assert [tagger.lemmatize(["so", word])[1] for word in words] == [stem + "ar", *words[1:]]


def test_a_list_of_forms_gives_lemmas_too():
    forms = {stem + end: ["N"] for stem in STEMS["N"] for end in ("", "ka", "lit")} | {"so": ["C"]}
    tagger = hmmtag.train_em([["so", word] for word in forms], lexicon=forms)
    assert not tagger._model.all_headwords
    assert tagger.lemmatize(["So", *(stem + "lit" for stem in STEMS["N"])]) == ["so", *STEMS["N"]]


def test_a_lemma_column_that_repeats_the_headword_has_no_effect(tagger):
    rows = "".join(f"{word}\t{word}\t{tags[0]}\n" for word, tags in LEXICON.items())
    other = hmmtag.train_em(RAW, lexicon=write("lex.tsv", rows))
    assert other._model.signature() == tagger._model.signature()


def test_a_correction_keeps_the_lemma_that_the_list_gives():
    write("lex.tsv", "is\tbe\tAUX\nit\tit\tPRON\n")
    options = {"lexicon": hmmtag.LexiconFile("lex.tsv", format="languagetool"), "corrections": {"is": ["VERB", "PRON"]}}
    assert hmmtag.train_em([["it", "is"]] * 9, **options).lemmatize(["it", "is"]) == ["it", "be"]


def test_two_apostrophes_are_one_word_in_training():
    tagger = hmmtag.train_em([["'n", "so"], ["’n", "so"], ["so", "’n"]], lexicon={"so": ["C"], "ta": ["N"]})
    assert [word for word in tagger._model.vocabulary.words if word.endswith("n")] == ["'n"]


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        (
            {word: tags for word, tags in LEXICON.items() if word != "so"},
            "lacks word classes that the text seems to have",
        ),
        ({stem: ["N"] for stem in STEMS["N"][:25]}, "covers only"),
    ],
)
def test_a_list_with_gaps_gets_a_warning_that_names_the_words_to_add(entries, warning):
    messages = attempt("train-em", *files(entries)).stderr
    assert warning in messages and "'so'" in messages
    assert "commonest words would help most" not in attempt("train-em", *files()).stderr
