"""JSON Lines: an object a line, with `words` or `text`, and perhaps `tags`."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from hmmtag.common.arrays import appended, starts_of
from hmmtag.common.files import name_in_output
from hmmtag.common.sentences import Token, batch_from
from hmmtag.common.text import printable
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.answers import SOURCES, Answers
from hmmtag.formats.corpora.blocks import Block
from hmmtag.formats.corpora.layout import Batch, WriteOptions
from hmmtag.formats.corpora.line_layout import LineLayout
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.formats.corpora.sample import Sample
from hmmtag.formats.corpora.splicing import Part, interleaved, same
from hmmtag.formats.corpora.writing import document_ids, endings
from hmmtag.formats.interned import Column, deduplicated, spelled_out
from hmmtag.formats.prose.running import Running
from hmmtag.formats.tables.headers import names_translation

_BY_WORD = ("words", "tags", "lemmas", "confidence", "probabilities", "sources")
_ANSWERS = ("tags", "log_probability", "confidence", "probabilities", "sources", "nbest", "predictions")


class Record(NamedTuple):
    fields: dict[str, Any]
    sentences: range
    spans: list[list[int]] | None  # of the words in its text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JsonLines(LineLayout):
    """A batch's `origin` has a Record for each line."""

    format, tokenises, writes_probability = "jsonl", True, True
    understands = ("skip-bad", "text-column")
    text_key: str = "text"

    @classmethod
    def recognises(cls, sample: Sample) -> bool:
        return any(_first_has(sample, *key) for key in (("words", "["), ("text", '"'), (_text_key(sample), '"')))

    @classmethod
    def of(cls, sample: Sample) -> "JsonLines":
        return cls(
            text_key=_text_key(sample), shows_tags=_first_has(sample, "words", "[") and _first_has(sample, "tags", "[")
        )

    def describe(self) -> str:
        return "JSON Lines"

    def parse(self, block: Block, options: ReadOptions) -> Batch:
        sentences: list[list[Token]] = []
        records, lines, texts = list[Record](), list[int](), dict[int, Running]()
        for row in block.filled_rows().tolist():
            try:
                fields = _fields(block.line(row), self.text_key, options)
            except (ValueError, RecursionError) as error:
                cause = f"is not valid JSON: {error.msg}" if isinstance(error, json.JSONDecodeError) else str(error)
                block.require(np.ones(1, bool), np.array([row]), f"{cause}; repair the line")
                block.skipped += 1
                continue
            if _has_its_words(fields, options):
                tags = fields.get("tags") if options.tags is not Tags.IGNORED else None
                new_sentences = [list(zip(fields["words"], tags, strict=True)) if tags else fields["words"]]
                spans = None
            else:
                new_sentences, text = _tokenised(
                    fields[self.text_key] or "", options, block.source, block.first_line + row
                )
                spans = np.stack([text.starts, text.ends], 1).tolist()
                texts[len(records)] = text
            records.append(Record(fields, range(len(sentences), len(sentences) + len(new_sentences)), spans))
            sentences += new_sentences
            lines += [block.first_line + row] * len(new_sentences)
        plain = batch_from(sentences, block.source, lines)
        all_texts = (texts.get(at) or _spaced(record.fields["words"]) for at, record in enumerate(records))
        running = _end_to_end(list(all_texts)) if texts else None
        return Batch(**vars(plain), layout=self, block=block, running=running, origin=records)

    def lemmas(self, batch: Batch) -> Column | None:
        lemmas: list[str] = []
        for fields, _, spans in batch.origin:
            given = fields.get("lemmas")
            if not isinstance(given, list) or spans is not None or len(given) != len(fields["words"]):
                return None
            lemmas += [lemma if isinstance(lemma, str) and lemma.isprintable() else "_" for lemma in given]
        return deduplicated(lemmas, np.arange(len(lemmas))) if lemmas else None

    def documents(self, batch: Batch) -> dict[int, str] | None:
        lines = appended(batch.lines, 0)[batch.offsets[:-1]].tolist()
        texts = batch.origin if batch.running else ()
        return {sentences.start: str(fields.get("id", lines[sentences.start])) for fields, sentences, _ in texts}

    def translations(self, batch: Batch) -> dict[int, str]:
        found: dict[int, str] = {}
        for fields, sentences, _ in batch.origin:
            texts = [text for key, text in fields.items() if isinstance(text, str) and names_translation(key)]
            found |= dict.fromkeys(sentences, texts[0]) if texts else {}
        return found

    def give_back(self, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        return self.write(batch, answers, options)

    @classmethod
    def write(cls, batch: Batch, answers: Answers, options: WriteOptions) -> bytes:
        fields = _answer_fields(batch, answers)
        if not isinstance(batch.layout, JsonLines):
            return _lines(batch, fields)
        values = (
            batch.by_sentence(spelled_out(column)) if isinstance(column, tuple) else column
            for column in fields.values()
        )
        sentences = [dict(zip(fields, row, strict=True)) for row in zip(*values, strict=True)]
        return "".join(_json(row) + "\n" for row in _by_record(batch, sentences)).encode(errors="backslashreplace")


def _first_has(sample: Sample, key: str, opener: str) -> bool:
    """Whether the first record has this key, with a value that opens so."""
    pattern = rf'\s*\{{(.*,)?\s*"{re.escape(key)}"\s*:\s*{re.escape(opener)}'
    return bool(sample.rows and re.match(pattern, sample.rows[0]))


def _text_key(sample: Sample) -> str:
    given, usual = sample.options.text_column, sample.options.usual_text_column
    if given and not sample.options.side_file:
        return given
    return usual if usual and _first_has(sample, usual, '"') else "text"


def _answer_fields(batch: Batch, answers: Answers) -> dict[str, Column | list[Any]]:
    """Each has a text for each word, or a value for each sentence."""
    assert answers.log_probabilities is not None
    fields: dict[str, Column | list[Any]] = {
        "words": (batch.words, batch.tokens),
        "tags": (list(answers.tags), answers.token_tags),
        "log_probability": list(map(finite, answers.log_probabilities.tolist())),
    }
    if answers.lemmas is not None:
        fields["lemmas"] = answers.lemmas
    if answers.confidence is not None:
        texts, ids = answers.extras["confidence"]
        fields["confidence"] = cast("list[str]", list(map(float, texts))), ids  # JSON takes numbers as it does texts
    if answers.probabilities is not None:
        fields["probabilities"] = batch.by_sentence(answers.probabilities.as_dicts())
    if answers.sources is not None:
        fields["sources"] = list(SOURCES), answers.sources
    if answers.nbest is not None:
        fields["nbest"] = [
            [{"tags": tags, "log_probability": finite(score)} for tags, score in paths] for paths in answers.nbest
        ]
    if answers.predictions is not None:
        fields["predictions"] = answers.predictions.by_sentence(answers.predictions.distributions.as_dicts())
    return fields


def _json(value: Any, between: str = ", ") -> str:
    """Three characters are legal in JSON, but some readers take them for line ends."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(between, ": "))
    return text.replace("\x85", "\\u0085").replace("\u2028", "\\u2028").replace("\u2029", "\\u2029")


def _each_as_json(values: list[Any]) -> bytes:
    """A line for each. That takes one call if they are strings or numbers."""
    nested = not values or isinstance(values[0], list)
    return ("\n".join(map(_json, values)) if nested else _json(values, "\n")[1:-1]).encode() + b"\n"


def _lines(batch: Batch, fields: dict[str, Column | list[Any]]) -> bytes:
    """A line for each sentence that has words."""
    filled, ends = np.flatnonzero(np.diff(batch.offsets)).tolist(), endings(batch, ", ", "]\n")
    count, parts = len(filled), list[Part]()

    def add(name: str, opening: str, lines: bytes) -> None:
        parts.extend([same(f'{", " if parts else "{"}"{name}": {opening}', count), (lines, np.arange(count))])

    for name, column in fields.items():
        if isinstance(column, tuple):
            add(name, "[", interleaved([(_each_as_json(column[0]), column[1]), ends]))
        else:
            add(name, "", _each_as_json([column[at] for at in filled]))
    if batch.source != "stdin":
        add("file", "", (_json(name_in_output(batch.source)).encode(errors="backslashreplace") + b"\n") * count)
    if ids := document_ids(batch):
        add("doc_id", "", _each_as_json([printable(ids[at]) for at in filled]))
    if batch.running:
        starts, stops = batch.running.offsets()
        add("offsets", "[[", interleaved([starts, same(", ", len(starts)), stops, (["], [", "]]\n"], ends[1])]))
    return interleaved([*parts, same("}\n", count)])


def _spaced(words: list[str]) -> Running:
    """A record's words as a text, so that it can stand among records that have one."""
    bounds = starts_of([len(word) + 1 for word in words])
    return Running(" ".join(words) + "\n", bounds[:-1], bounds[1:] - 1, None, [], [], np.zeros(0, bool))


def _end_to_end(texts: list[Running]) -> Running:
    origins = starts_of([len(text.text) for text in texts]).tolist()
    firsts = starts_of([len(text.starts) for text in texts]).tolist()
    shifts = np.repeat(origins[:-1], np.diff(firsts))
    ranges = [
        multiword._replace(first=multiword.first + first, start=multiword.start + origin)
        for text, first, origin in zip(texts, firsts, origins, strict=False)
        for multiword in text.ranges
    ]
    starts, ends = np.concatenate([[text.starts, text.ends] for text in texts], axis=1) + shifts
    return Running(
        "".join(text.text for text in texts),
        starts,
        ends,
        (np.array(origins), -np.array(origins)),
        ranges,
        [],
        np.zeros(0, bool),
    )


def _refuse_constant(name: str) -> None:
    raise ValueError(f"has {name}, which JSON does not allow")


def _has_its_words(fields: dict[str, Any], options: ReadOptions) -> bool:
    """A text that the user names counts before any words."""
    return "words" in fields and (options.side_file or options.text_column not in fields)


def _fields(line: str, text_key: str, options: ReadOptions) -> dict[str, Any]:
    fields = json.loads(line, parse_constant=_refuse_constant)
    json.dumps(fields, ensure_ascii=False, allow_nan=False).encode()  # what cannot be written back fails here
    if not isinstance(fields, dict):
        raise ValueError("is not an object")
    if not _has_its_words(fields, options):
        if not isinstance(fields.get(text_key, 0), str | None):
            raise ValueError(f'has neither a list of "words" nor a string under "{text_key}"')
        return fields
    words, tags = fields["words"], fields.get("tags")
    if not isinstance(words, list):
        raise ValueError('has "words" that are not a list')
    if words and not all(isinstance(word, str) and word.strip() and not re.search("[\t\n\r]", word) for word in words):
        raise ValueError('has "words" that are empty, are not strings, or hold a tab or a line break')
    read = options.tags is not Tags.IGNORED and (tags is not None or options.tags is Tags.ALL)
    if read and not (
        isinstance(tags, list) and len(tags) == len(fields["words"]) and all(isinstance(t, str | None) for t in tags)
    ):
        raise ValueError('has no list of "tags" with a string for each word')
    return fields


def _tokenised(text: str, options: ReadOptions, source: str, line: int) -> tuple[list[Any], Running]:
    from hmmtag.formats.prose.passages import tokenised

    lines = text.replace("\0", " ").split("\n")
    opens = np.array([True, *(not before.strip() for before in lines[:-1])])
    found = tokenised(lines, opens, options.tokenizer.get(), source, line)
    assert found.running
    return found.by_sentence(found.spellings()) or [[]], found.running


def _by_record(batch: Batch, sentences: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A text's sentences are joined again. Keys of an earlier tagging go, and all others stay, renamed if need be."""
    for given, numbers, spans in batch.origin:
        parts = sentences[numbers.start : numbers.stop]
        joined = parts[-1] | {key: [x for part in parts for x in part[key]] for key in _BY_WORD if key in parts[0]}
        if len(parts) > 1 and "nbest" in joined:
            place = batch.place(int(batch.offsets[numbers.start]))
            raise HmmtagError(f"{place}: the text has several sentences, and --nbest needs one a line")
        scores = [part["log_probability"] for part in parts]
        joined["log_probability"] = None if None in scores else sum(scores)
        if spans is not None:
            joined |= {"offsets": spans, "sentence_lengths": [len(part["words"]) for part in parts]}
        kept = {key: value for key, value in given.items() if not _is_earlier_answer(given, key)}
        yield {
            f"input_{key}" if key in joined and not _is_replaced(given, key) else key: kept[key] for key in kept
        } | joined


def _is_earlier_answer(given: dict[str, Any], key: str) -> bool:
    return key in _ANSWERS and (key == "nbest" or _is_replaced(given, key))


def _is_replaced(given: dict[str, Any], key: str) -> bool:
    """Whether the record is of an earlier tagging, or the key has a value for each word."""
    by_word = isinstance(given[key], list) and len(given[key]) == len(given.get("words", ()))
    return "words" in given and (by_word or "log_probability" in given)


def finite(value: float) -> float | None:
    """JSON has no infinity, so the log of probability zero is null."""
    return value if value > -np.inf else None
