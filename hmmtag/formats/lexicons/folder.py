"""The files of a dictionary that is a folder, or a CLDF dataset."""

import json
from collections import Counter
from pathlib import Path

from hmmtag.common.files import files_in
from hmmtag.errors import HmmtagError
from hmmtag.formats.source.text import TextSource

_METADATA = "-metadata.json"
_TABLES = ("EntryTable", "FormTable")  # of CLDF's Dictionary and Wordlist modules
_ABOUT = ("readme", "licen", "copying", "changelog", "citation", "authors")


def dictionary_files(name: str) -> list[str]:
    """Return the file itself, a dataset's table of entries, or the folder's files of its main kind."""
    files = [Path(file) for file in files_in(name)]
    if metadata := next((file for file in files if file.name.endswith(_METADATA)), None):
        return [str(_cldf_table(metadata))]
    if not Path(name).is_dir():
        return [name]
    files = [file for file in files if not file.name.lower().startswith(_ABOUT)] or files
    sizes = Counter[str]()
    for file in files:
        sizes[_kind(file)] += file.stat().st_size if file.exists() else 0
    return [str(file) for file in files if _kind(file) == sizes.most_common(1)[0][0]]


def _kind(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).suffix.lower()


def _cldf_table(metadata: Path) -> Path:
    try:
        tables = json.loads(b"".join(TextSource(str(metadata)).blocks()))["tables"]
        urls = {table.get("dc:conformsTo", "").rpartition("#")[2]: table["url"] for table in tables}
        return metadata.parent / Path(next(urls[kind] for kind in _TABLES if kind in urls)).name
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError):
        raise HmmtagError(f"{metadata}: names no CLDF table of entries or forms; give the table itself") from None
