"""A made-up language that writes its prepositions and articles onto any noun."""

import random

import pytest
from helpers import write

import hmmtag
from hmmtag.segmentation.bound_forms import BoundForms, likeliest_splits

FUNCTION_WORDS = {"ADP": ["bo", "lo", "mo"], "DET": ["ha", "wa"]}
_rng = random.Random(0)
NOUNS = sorted({"".join(_rng.choice("ptkrsnd") + _rng.choice("eiu") for _ in range(3)) for _ in range(200)})


def sentences(seed, count):
    """Each token is a list of words with their tags."""
    rng = random.Random(seed)

    def token():
        clitics = [(rng.choice(words), tag) for tag, words in FUNCTION_WORDS.items() if rng.random() < 0.6]
        return [*clitics, (rng.choice(NOUNS), "NOUN")]

    return [[token() for _ in range(4)] + [[(".", "PUNCT")]] for _ in range(count)]


def spelling(token):
    return "".join(word for word, _ in token)


def prose(text):
    return "".join(" ".join(map(spelling, tokens[:-1])) + ".\n" for tokens in text)


def treebank(text):
    lines = []
    for tokens in text:
        count = 0
        for token in tokens:
            if len(token) > 1:
                lines.append(f"{count + 1}-{count + len(token)}\t{spelling(token)}" + "\t_" * 8)
            lines += [f"{count + at}\t{word}\t{word}\t{tag}" + "\t_" * 6 for at, (word, tag) in enumerate(token, 1)]
            count += len(token)
        lines.append("")
    return "\n".join(lines) + "\n"


def from_a_treebank():
    return hmmtag.train_supervised(write("train.conllu", treebank(sentences(1, 300))))


def from_a_dictionary():
    bound = "".join(f"{word}-\t{tag}\n" for tag, words in FUNCTION_WORDS.items() for word in words)
    lexicon = write("lexicon.tsv", bound + "".join(f"{noun}\tNOUN\n" for noun in NOUNS))
    return hmmtag.train_em(write("raw.txt", prose(sentences(1, 300))), lexicon=lexicon)


@pytest.mark.parametrize("train", [from_a_treebank, from_a_dictionary])
def test_new_tokens_are_split_into_their_words_by_a_saved_model(train):
    train().save("model.json")
    tagger, text = hmmtag.load("model.json"), sentences(2, 40)
    found = [[word.text for sentence in tagger.annotate(prose([tokens])) for word in sentence] for tokens in text]
    right = sum(
        words == [word for token in tokens for word, _ in token] for words, tokens in zip(found, text, strict=True)
    )
    assert right >= 0.95 * len(text)


def test_a_token_is_clitics_around_one_host_and_the_text_shows_a_pronoun_that_the_list_lacks():
    hosts = NOUNS[:60]
    forms = BoundForms({*hosts, "bo", "ha"}, {"bo", "ha"}, set(), {"bo", "ha", *hosts[:20]})
    wanted = [("bo", host) for host in hosts] + [("ha", "y", host) for host in hosts[:40]]
    wanted += [(host, "z") for host in hosts[:20]]  # only these are marked as going on with something
    wanted += [(host + "z",) for host in hosts[20:]] + [(hosts[0] + hosts[1],), ("y" + hosts[0],), ("bo", "kekeke")]
    splits = likeliest_splits(dict.fromkeys(map("".join, wanted), 1), forms)
    assert list(splits.values()) == wanted
