"""UDPipe 1, trained on a treebank's training or else dev split. That takes minutes, so its models are kept in out/."""

from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.corpora import Sentence, split_file, text_of, words_of

KEPT = Path(__file__).resolve().parent.parent / "out" / "udpipe"
TOKENIZER = "epochs=20"  # of the usual 100; all else is at its default
BRIEFLY = "iterations=1;use_lemma=0;provide_lemma=0;provide_xpostag=0;provide_feats=0"


@cache
def model_for(folder: Path, for_speed: bool = False) -> Any:
    """A model `for_speed` gives UPOS alone, and is trained just enough to be timed."""
    from ufal import udpipe

    path = KEPT / f"{folder.name}{'-speed' * for_speed}.udpipe"
    if not path.exists():
        reader, sentences, error = (
            udpipe.InputFormat.newConlluInputFormat(),
            udpipe.Sentences(),
            udpipe.ProcessingError(),
        )
        reader.setText(text_of(Path(str(split_file(folder, "train") or split_file(folder, "dev")))))
        while reader.nextSentence(sentence := udpipe.Sentence(), error):
            sentences.append(sentence)
        options = ("none", BRIEFLY) if for_speed else (TOKENIZER, "")
        data = udpipe.Trainer.train("morphodita_parsito", sentences, udpipe.Sentences(), *options, "none", error)
        assert not error.occurred(), error.message
        KEPT.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    return udpipe.Model.load(str(path))


def analyse(folder: Path, words: list[str], for_speed: bool = False) -> list[Any]:
    """Each word's UPOS, features and lemma."""
    from ufal import udpipe

    sentence = udpipe.Sentence()
    for word in words:
        sentence.addWord(word)
    model_for(folder, for_speed).tag(sentence, "")
    return [(word.upostag, word.feats or "_", word.lemma) for word in list(sentence.words)[1:]]


def tags(folder: Path, test: list[Sentence], column: str) -> list[list[str]]:
    size = 2 if column == "upos+feats" else 1
    return [["|".join(found[:size]) for found in analyse(folder, words)] for words in words_of(test)]


def from_prose(folder: Path, text: str) -> str:
    from ufal import udpipe

    return str(udpipe.Pipeline(model_for(folder), "tokenize", "", "none", "conllu").process(text))
