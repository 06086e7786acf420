"""Any XML, JSON, Toolbox file or table as records of named fields."""

import json
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from .rows import Cells, Diagnostics
from .table import Table

if TYPE_CHECKING:
    from hmmtag.formats.xml.parsing import Element, XmlFile

_LONGEST_VALUE = 300  # characters; of a longer one, only the start is kept
_MOST_FIELDS = 500
_KINDS = ("att", "name", "type", "lang")  # attributes that say which field their element is
_LIST_LENGTH, _LIST_SHARE = 4, 0.8  # an element with so many children of one name is a list of them, and no entry
_MOST_KEYS = 50  # an object with more maps words to their entries


class Field(NamedTuple):
    records: "array[int]"  # by value, ascending
    values: list[str]

    @staticmethod
    def empty() -> "Field":
        return Field(array("i"), [])

    def by_record(self, count: int) -> list[Cells]:
        found: list[Cells] = [()] * count
        for record, value in zip(self.records, self.values, strict=True):
            found[record] += (value,)
        return found

    def firsts(self) -> list[str]:
        """Return the first value of each record that has one."""
        return list(dict(zip(reversed(self.records), reversed(self.values), strict=True)).values())[::-1]


class Fields:
    def __init__(self, kind: str) -> None:
        self.kind, self.lines, self.by_name = kind, list[int](), dict[str, Field]()

    def add(self, line: int, values: Iterable[tuple[str, str]]) -> None:
        """Add a record."""
        for name, value in values:
            if value and (name in self.by_name or len(self.by_name) < _MOST_FIELDS):
                field = self.by_name.get(name) or self.by_name.setdefault(name, Field.empty())
                field.records.append(len(self.lines))
                field.values.append(value[:_LONGEST_VALUE])
        self.lines.append(line)

    def named(self, wanted: str) -> str | None:
        """Return the field that a user means. The start of its path, and what is in brackets, may be left out."""
        wanted = wanted.strip().lstrip("\\").casefold()

        def fits(name: str) -> bool:
            spellings = (name.casefold(), re.sub(r"\[.*?\]", "", name).casefold())
            return any(spelling == wanted or spelling.endswith(f"/{wanted}") for spelling in spellings)

        return min(filter(fits, self.by_name), key=lambda name: name.count("/"), default=None)


def column_names(table: Table) -> list[str]:
    """A column without a title of its own goes by its number."""
    titles = table.header.names if table.header else []
    width = max(len(titles), 1 + max(map(len, table.rests), default=0))
    titles = [*titles, *[""] * (width - len(titles))]
    return [title if title and titles.count(title) == 1 else str(at) for at, title in enumerate(titles, 1)]


def of_table(table: Table) -> Fields:
    fields = Fields("a table")
    fields.lines = table.lines
    for at, name in enumerate(column_names(table)[:_MOST_FIELDS]):
        cells = table.column(at)
        if any(cells):
            fields.by_name[name] = Field(
                array("i", (row for row, cell in enumerate(cells) if cell)), [*filter(None, cells)]
            )
    return fields


def add_markers(fields: Fields, markers: Sequence[tuple[int, str, str]]) -> None:
    """Add Toolbox records. Each opens with the marker that the file's first record does."""
    markers = [field for field in markers if not field[1].startswith("_")]
    starts = [at for at, (_, marker, _) in enumerate(markers) if marker == markers[0][1]]
    for start, end in zip(starts, [*starts[1:], len(markers)], strict=False):
        fields.add(markers[start][0], (field[1:] for field in markers[start:end]))


def add_json(fields: Fields, text: str, diagnostics: Diagnostics) -> None:
    """Add the records of a JSON document, or of one on each line."""
    decoder, values, end = json.JSONDecoder(), [], 0
    try:
        while start := re.compile(r"\S").search(text, end):
            value, end = decoder.raw_decode(text, start.start())
            values.append(value)
        for record in _json_records(values[0] if len(values) == 1 else values):
            fields.add(0, _json_values(record, ""))
    except json.JSONDecodeError as error:
        raise diagnostics.error(error.lineno, f"is not valid JSON: {error.msg}; the file may be cut short") from None
    except (RecursionError, ValueError):
        raise diagnostics.error(None, "is JSON that is nested too deeply, or that has too long a number") from None


def _json_records(value: Any) -> Iterator[Any]:
    """Yield the items of the document's main list, or of its map from words to entries."""
    if isinstance(value, list):
        for item in value:
            yield dict(enumerate(item, 1)) if isinstance(item, list) else item
    elif isinstance(value, dict):
        sizes = {key: len(inner) for key, inner in value.items() if isinstance(inner, list | dict)}
        largest = max(sizes, key=sizes.__getitem__, default=None)
        if (
            largest is not None
            and len(value) <= _MOST_KEYS
            and sizes[largest] >= max(_LIST_LENGTH, 0.5 * sum(sizes.values()))
        ):
            yield from _json_records(value[largest])
            return
        for key, entry in value.items():
            are_objects = isinstance(entry, list) and entry and all(isinstance(item, dict) for item in entry)
            for item in entry if are_objects else [entry]:
                yield {"key": key} | (item if isinstance(item, dict) else {"value": item})


def _json_values(value: Any, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _json_values(inner, f"{path}/{key}" if path else str(key))
    elif isinstance(value, list):
        for inner in value:
            yield from _json_values(inner, path)
    elif isinstance(value, str):
        yield path or "value", " ".join(value.encode(errors="replace").decode().split())


def add_xml(fields: Fields, file: "XmlFile", entry_tag: str | None = None) -> None:
    for entry in file.elements([entry_tag or _entry_tag(file.start())]):
        fields.add(file.line_of(entry), _xml_values(entry, "", is_entry=True))


def _entry_tag(root: "Element") -> str:
    """Go down through the elements that are only lists of others."""
    level = [root]
    while True:
        children, weights = defaultdict[str, list["Element"]](list), Counter[str]()
        for child in (child for parent in level for child in parent.iterchildren("*")):
            children[child.tag].append(child)
            weights[child.tag] += sum(1 for _ in child.iter())
        if not children:
            return str(level[0].tag)
        heaviest = children[max(weights, key=weights.__getitem__)]
        is_list = len(heaviest) >= max(_LIST_LENGTH * len(level), _LIST_SHARE * sum(map(len, children.values())))
        if len(level) > 1 and not is_list:
            return str(level[0].tag)
        level = heaviest


def _xml_values(element: "Element", path: str, is_entry: bool = False) -> Iterator[tuple[str, str]]:
    """Yield the fields as `form[lemma]/orth` and `pos/@value`."""
    attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
    name = element.tag.rpartition("}")[2]
    kind = None if is_entry else next((kind for kind in _KINDS if kind in attributes), None)
    has_more = len(attributes) > 1 or len(element) or element.text
    path += f"{name}[{attributes.pop(kind)}]" if kind and has_more else name
    yield from ((f"{path}/@{attribute}", value.strip()) for attribute, value in attributes.items())
    if element.text and not element.text.isspace():
        yield path, " ".join("".join(element.itertext()).split())
    for child in element.iterchildren("*"):
        yield from _xml_values(child, "" if is_entry else f"{path}/")
