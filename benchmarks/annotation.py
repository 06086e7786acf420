"""Lemmas, and words and tags from a treebank's running text, beside UDPipe's."""

from collections.abc import Iterator
from pathlib import Path

import hmmtag
from benchmarks import peers, udpipe_peer
from benchmarks.corpora import split_file
from hmmtag.api.annotator import Annotator
from hmmtag.api.prose_scores import prose_scores, text_of
from hmmtag.evaluation.from_prose import aligned_words
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.detection import detect_layout
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.reading.corpora import Reading

TREEBANKS = {"en_ewt": "train", "pt_bosque": "dev", "hu_szeged": "train"}
WITH_UDPIPE = ("pt_bosque", "hu_szeged")


def annotation(folder: Path) -> Iterator[list[str]]:
    yield ["Treebank", "Lemmas", "UDPipe's", "Word F1 from prose", "UDPipe's", "UPOS F1 from prose", "UDPipe's"]
    for name, split in TREEBANKS.items():
        test = Path(str(split_file(folder / name, "test")))
        tagger = hmmtag.train_supervised(Path(str(split_file(folder / name, split))))
        found = prose_scores(Annotator(tagger._model), test, "viterbi")
        ours = [
            f"**{100 * share:.2f}**" for share in (tagger.score(test).lemma_accuracy, found["word_f1"], found["tag_f1"])
        ]
        theirs = _udpipe(folder / name, test) if name in WITH_UDPIPE and peers.has("ufal") else ["not run"] * 3
        yield [name, *(cell for pair in zip(ours, theirs, strict=True) for cell in pair)]


def _udpipe(folder: Path, test: Path) -> list[str]:
    lemmas = right = 0
    for gold in Reading(test, ReadOptions()):
        names, ids = lemma_column(gold)
        sentences = gold.by_sentence(gold.spellings())
        found = [lemma for sentence in sentences for *_, lemma in udpipe_peer.analyse(folder, sentence)]
        pairs = [(names[wanted], lemma) for wanted, lemma in zip(ids, found, strict=True) if names[wanted] != "_"]
        lemmas, right = lemmas + len(pairs), right + sum(a == b for a, b in pairs)
    return [f"{figure:.2f}" for figure in (100 * right / lemmas, *udpipe_from_prose(folder, test))]


def udpipe_from_prose(folder: Path, test: Path) -> tuple[float, float]:
    """F1 of words, and of words with their UPOS."""
    words = right_words = right_tags = 0
    for gold in Reading(test, ReadOptions()):
        output = udpipe_peer.from_prose(folder, text_of(gold).replace("\n", "\n\n")).encode()
        layout = detect_layout(output, ReadOptions(), "UDPipe", complete=True)
        theirs = layout.parse(Block(output, layout.syntax, "UDPipe", 1), ReadOptions(tags=Tags.SOME))
        aligned, _ = aligned_words(gold, theirs)
        words, right_words = words + len(gold.tokens) + len(theirs.tokens), right_words + len(aligned)
        right_tags += sum(gold.tags[gold.token_tags[a]] == theirs.tags[theirs.token_tags[b]] for a, b in aligned)
    return 200 * right_words / words, 200 * right_tags / words
