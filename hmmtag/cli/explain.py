import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from hmmtag.errors import HmmtagError
from hmmtag.files import check_outputs
from hmmtag.formats.layout import Tags
from hmmtag.formats.sample import Sample
from hmmtag.inputs import options_for
from hmmtag.reporting.trellis import explain, explanation_text
from hmmtag.sentences import Sentences
from hmmtag.tagger import Tagger, load
from hmmtag.text import canonical

from . import options


@click.command("explain")
@click.argument("words", nargs=-1)
@options.together(
    options.model, options.output, options.as_json, options.lexicon, options.tokenize, options.reading, options.quiet
)
def command(
    words: tuple[str, ...],
    model: str,
    output: str,
    as_json: bool,
    lexicon: tuple[str, ...],
    lexicon_format: str,
    **reading: Any,
) -> None:
    """Show how one sentence is tagged: its candidates, trellis tables and expected counts.

    Give the words, or a file or stdin whose first sentence is used.

    \b
    Examples:
      hmmtag explain -m data/samples/ice-cream.json 3 1 3
      echo "time flies" | hmmtag explain
    """
    from_file = not words or (len(words) == 1 and (words[0] == "-" or _is_file(words[0])))
    check_outputs([output], [model, *lexicon, *(words if from_file else [])])
    tagger = load(model, lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]))
    if from_file:
        source = tagger._read(options.corpus_files(words, reading), Tags.IGNORED)
        sentence = first_sentence(source) or []
    else:
        sentence = typed_sentence(tagger, " ".join(words), reading)
    facts = explanation(tagger, sentence)
    options.show(json.dumps(facts, ensure_ascii=False) + "\n" if as_json else explanation_text(facts), output)


def _is_file(name: str) -> bool:
    """Whether a lone argument names a file rather than a word."""
    named = name.endswith((".txt", ".tsv", ".csv", ".conll", ".conllu", ".gz")) and " " not in name
    return named or (len(name) < 200 and ("." in name or "/" in name) and Path(name).is_file())


def first_sentence(batches: Iterable[Sentences]) -> list[str] | None:
    return next((found for batch in batches for found in batch.by_sentence(batch.spellings()) if found), None)


def typed_sentence(tagger: Tagger, text: str, reading: dict[str, Any]) -> list[str]:
    """The tokens of a sentence that was typed on the command line."""
    text = options.typed(text)
    if reading["format"] == "chars":
        return list(canonical("".join(text.split())))
    guides = options_for(tagger._model, Tags.IGNORED, tagger._lexicon)
    tokenize = reading.get("tokenize")
    if tokenize is None:
        tokenize = (
            tagger._model.prose
            and reading["format"] == "auto"
            and Sample(f"{text}\n".encode(), guides, True).spacing >= 0
        )
    if not tokenize:
        return text.split()
    from hmmtag.formats.tokenizer import Tokenizer

    return [text[start:end] for spans in Tokenizer(*guides.prose_words()[:2]).sentences(text) for start, end in spans]


def explanation(tagger: Tagger, sentence: list[str]) -> dict[str, Any]:
    if not sentence:
        raise HmmtagError("there is no sentence to explain; give its words, as in `hmmtag explain the dog barks`")
    return explain(tagger._infer(tagger._one(sentence)))
