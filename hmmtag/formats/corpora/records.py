"""JSON Lines as input: an object a line, with `words` or `text`, and perhaps `tags`."""

import json
import re
from typing import Any

import numpy as np

from hmmtag.common.arrays import starts_of
from hmmtag.common.sentences import Token, batch_from

from .blocks import Batch, Block, Record, Running
from .layout import ReadOptions, Tags
from .sample import Sample


def is_mine(sample: Sample) -> bool:
    return bool(sample.rows and re.match(r'\s*\{(.*,)?\s*"(words"\s*:\s*\[|text"\s*:\s*")', sample.rows[0]))


def parse(block: Block, options: ReadOptions) -> Batch:
    sentences: list[list[Token]] = []
    records, lines, texts = [], [], []
    for row in block.filled_rows().tolist():
        try:
            fields = _fields(block.line(row), options)
        except (ValueError, RecursionError) as error:
            cause = f"is not valid JSON: {error.msg}" if isinstance(error, json.JSONDecodeError) else str(error)
            block.require(np.ones(1, bool), np.array([row]), f"{cause}; repair the line")
            block.skipped += 1
            continue
        if "words" in fields:
            tags = fields.get("tags") if options.tags is not Tags.IGNORED else None
            own, spans = [list(zip(fields["words"], tags, strict=True)) if tags else fields["words"]], None
        else:
            own, text = _tokenised(fields["text"], options, block.source, block.first_line + row)
            spans = np.stack([text.starts, text.ends], 1).tolist()
            texts.append(text)
        records.append(Record(fields, range(len(sentences), len(sentences) + len(own)), spans))
        sentences += own
        lines += [block.first_line + row] * len(own)
    plain = batch_from(sentences, block.source, lines)
    running = _end_to_end(texts) if texts and len(texts) == len(records) else None
    return Batch(**vars(plain), layout=block.layout, block=block, running=running, records=records)


def _end_to_end(texts: list[Running]) -> Running:
    origins = starts_of([len(text.text) for text in texts]).tolist()
    firsts = starts_of([len(text.starts) for text in texts]).tolist()
    shifts = np.repeat(origins[:-1], np.diff(firsts))
    ranges = [
        own._replace(first=own.first + first, start=own.start + origin)
        for text, first, origin in zip(texts, firsts, origins, strict=False)
        for own in text.ranges
    ]
    starts, ends = np.concatenate([[text.starts, text.ends] for text in texts], axis=1) + shifts
    return Running("".join(text.text for text in texts), starts, ends, -shifts, ranges, [], np.zeros(0, bool))


def _refuse_constant(name: str) -> None:
    raise ValueError(f"has {name}, which JSON does not allow")


def _fields(line: str, options: ReadOptions) -> dict[str, Any]:
    fields = json.loads(line, parse_constant=_refuse_constant)
    json.dumps(fields, ensure_ascii=False, allow_nan=False).encode()  # what cannot be written back fails here
    if not isinstance(fields, dict) or not isinstance(
        fields.get("words", fields.get("text")), list if "words" in fields else str
    ):
        raise ValueError('has neither a list of "words" nor a "text"')
    words, tags = fields.get("words"), fields.get("tags")
    if words and not all(isinstance(word, str) and word.strip() and not re.search("[\t\n\r]", word) for word in words):
        raise ValueError('has "words" that are empty, are not strings, or hold a tab or a line break')
    read = words is not None and options.tags is not Tags.IGNORED and (tags is not None or options.tags is Tags.ALL)
    if read and not (
        isinstance(tags, list) and len(tags) == len(fields["words"]) and all(isinstance(t, str | None) for t in tags)
    ):
        raise ValueError('has no list of "tags" with a string for each word')
    return fields


def _tokenised(text: str, options: ReadOptions, source: str, line: int) -> tuple[list[Any], Running]:
    from hmmtag.formats.prose.passages import tokenised

    lines = text.replace("\0", " ").split("\n")
    opens = np.array([True, *(not before.strip() for before in lines[:-1])])
    found = tokenised(lines, opens, options.prose_words(), source, line)
    assert found.running
    return found.by_sentence(found.spellings()) or [[]], found.running
