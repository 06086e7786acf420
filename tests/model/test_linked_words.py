"""What the words that are linked to headwords teach about those that are not."""

import random

import hmmtag

ENDINGS = {"N": ["lit", "mo"], "V": ["esum", "ou"]}


def test_linked_forms_teach_the_guesser_endings_that_no_headword_has():
    """Neither word order nor a headword's spelling shows its tag, and the new stems share no letter with the old."""
    rng = random.Random(0)

    def stem(consonants, vowels):
        return "".join(rng.choice(letters) for letters in (consonants, vowels, consonants, vowels, consonants))

    lexicon = {stem("bdfgprvz", "aei"): [tag] for tag in "NV" * 100}
    raw = [[headword + ending] for headword, (tag,) in lexicon.items() for ending in ["", *ENDINGS[tag]]]
    tagger = hmmtag.train_em(raw, lexicon=lexicon, headwords=True, iterations=0)
    new = [[(stem("chjkwx", "yå") + ending, tag)] for tag in ENDINGS for ending in ENDINGS[tag] for _ in range(15)]
    assert tagger.accuracy(new) > 0.95
