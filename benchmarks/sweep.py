"""Each option, command and method beside plain tagging: on small and large inputs, with few tags and many."""

import gc
import logging
import re
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import hmmtag
from benchmarks.corpora import read, split_file, text_of, whole, words_of, write_columns
from benchmarks.harness import HMMTAG, Command, arguments, publish, run, side_by_side, timed

Rows = Iterator[list[str]]

LARGE_TOKENS = 560_000
ROUNDS = 3
_TAG_OPTIONS = (
    *("--lemmas", "--confidence", "--probabilities", "--nbest 5", "--predict 2", "--sources", "--keep-tags"),
    *("--decoder posterior", "--output-format conllu", "--output-format jsonl"),
    "--output-format jsonl --probabilities",
)
_METHODS: dict[str, Callable[[hmmtag.Tagger, list[str]], object]] = {
    "tag": hmmtag.Tagger.tag,
    "lemmatize": hmmtag.Tagger.lemmatize,
    "log_likelihood": hmmtag.Tagger.log_likelihood,
    "fill_tags": lambda tagger, words: tagger.fill_tags([(words[0], tagger._model.tags[0]), *words[1:]]),
    'tag(decoder="posterior")': lambda tagger, words: tagger.tag(words, decoder="posterior"),
    "confidence": hmmtag.Tagger.confidence,
    "probabilities": hmmtag.Tagger.probabilities,
    "nbest(5)": lambda tagger, words: tagger.nbest(words, 5),
    "annotate": lambda tagger, words: tagger.annotate(" ".join(words)),
}


class Case(NamedTuple):
    name: str
    model: Path
    small: Path  # one sentence
    large: Path
    gold: Path  # a treebank
    sentences: list[list[str]]  # which the model has not met


def _case(corpora: Path, scratch: Path, treebank: str, column: str, large_corpus: str) -> Case:
    folder, model = corpora / treebank, scratch / f"{treebank}.json"
    run([*HMMTAG, "train-supervised", str(split_file(folder, "train")), "--tag-column", column, "-o", model])
    test = read(folder, "test", "upos")
    large = whole(corpora / large_corpus, "tags" if large_corpus == "brown" else "upos")
    size = sum(map(len, large))
    large = (large * (LARGE_TOKENS // size + 1))[: len(large) * LARGE_TOKENS // size]
    gold = scratch / f"{treebank}.conllu"
    gold.write_text(text_of(Path(str(split_file(folder, "train")))), encoding="utf-8")
    return Case(
        f"{len(hmmtag.load(model).tags)} tags",
        model,
        write_columns(scratch / f"{treebank}-small.tsv", test[:1], tagged=False),
        write_columns(scratch / f"{treebank}-large.tsv", large, tagged=False),
        gold,
        words_of(test),
    )


def _as_multiples(seconds: dict[str, float], unit: str = "s") -> list[str]:
    """The first is given as it is."""
    first, *others = seconds.values()
    return [f"{first:.3g} {unit}", *(f"{other / first:.1f}×" for other in others)]


def _timed_commands(commands: dict[str, Command], rounds: int) -> list[str]:
    costs = side_by_side({name: partial(run, [*HMMTAG, *command]) for name, command in commands.items()}, rounds)
    return _as_multiples({name: cost.seconds for name, cost in costs.items()})


def options(cases: list[Case]) -> Rows:
    ways = ["", *_TAG_OPTIONS]
    columns = {
        f"{case.name}, {size}": _timed_commands(
            {way: ["tag", text, "-m", case.model, *way.split()] for way in ways}, ROUNDS
        )
        for case in cases
        for size, text in ((f"{LARGE_TOKENS:,} tokens", case.large), ("one sentence", case.small))
    }
    yield ["`tag`", *columns]
    yield from ([f"`{way}`" if way else "No option", *row] for way, *row in zip(ways, *columns.values(), strict=True))


def commands(cases: list[Case]) -> Rows:
    def of(case: Case) -> dict[str, Command]:
        ways: dict[str, Command] = {
            "`score` the training text": ["score", case.gold],
            "`score --from-prose`": ["score", case.gold, "--from-prose"],
            "`tag` that file": ["tag", case.gold],
            "`inspect`": ["inspect"],
            "`explain` a sentence": ["explain", *case.sentences[0]],
        }
        return {name: [*command, "-m", case.model] for name, command in ways.items()}

    yield ["Command", *(case.name for case in cases)]
    columns = [_timed_commands(of(case), ROUNDS) for case in cases]
    yield from map(list, zip(of(cases[0]), *columns, strict=True))


def methods(cases: list[Case]) -> Rows:
    def microseconds(case: Case, method: Callable[[hmmtag.Tagger, list[str]], Any]) -> float:
        tagger = hmmtag.load(case.model)  # afresh, so that it remembers no words
        method(tagger, ["The", "quokkas"])  # the first answer is a job of its own
        gc.collect()  # or one method would pay for the garbage of all
        return 1e6 * timed(lambda: [method(tagger, words) for words in case.sentences]) / len(case.sentences)

    def column(case: Case) -> list[str]:
        rounds = [{name: microseconds(case, method) for name, method in _METHODS.items()} for _ in range(5)]
        return _as_multiples({name: statistics.median(found[name] for found in rounds) for name in _METHODS}, "µs")

    yield ["`Tagger`, a sentence a call", *(case.name for case in cases)]
    yield from ([f"`{name}`", *row] for name, *row in zip(_METHODS, *map(column, cases), strict=True))


def clitics(corpora: Path, scratch: Path) -> Rows:
    """Each text is the test split's, repeated to as many words."""
    yield ["Prose to words and tags", "Words a second"]
    commands, sizes = {}, {}
    for language, treebank in (("English", "en_ewt"), ("Hebrew", "he_iahltwiki")):
        dev, test = (Path(str(split_file(corpora / treebank, split))) for split in ("dev", "test"))
        model, prose = scratch / f"{language}.json", scratch / f"{language}.txt"
        run([*HMMTAG, "train-supervised", dev, "-o", model])
        sentences = read(corpora / treebank, "test", "upos")
        copies = LARGE_TOKENS // sum(map(len, sentences))
        lines = re.findall(r"(?m)^# text = (.*\n)", text_of(test))
        prose.write_text("\n".join(lines) * copies, encoding="utf-8")
        commands[language] = partial(run, [*HMMTAG, "tag", prose, "-m", model])
        sizes[language] = copies * sum(map(len, sentences))
    for language, cost in side_by_side(commands, 5).items():
        yield [language, f"{round(sizes[language] / cost.seconds, -4):,.0f}"]


def main() -> None:
    tables = {table.__name__: table for table in (options, commands, methods)}
    asked = arguments(__doc__, [*tables, "clitics"])
    logging.getLogger("hmmtag").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        case = partial(_case, asked.corpora, Path(folder))
        cases = [case("en_ewt", "upos", "brown"), case("hu_szeged", "upos+feats", "hu_szeged")]
        for name in asked.only:
            rows = tables[name](cases) if name in tables else clitics(asked.corpora, Path(folder))
            publish(name, list(rows), asked.write)


if __name__ == "__main__":
    main()
