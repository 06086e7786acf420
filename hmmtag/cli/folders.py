"""One output for each input, in a folder."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import click

from hmmtag.common.files import StrPath, files_in, write_file, writing
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layouts.table import SUFFIXES

Write = Callable[[str, bytes], object]  # an input's name, and some of its output


def is_folder(output: str) -> bool:
    return output != "-" and (output.endswith(("/", os.sep)) or Path(output).is_dir())


def output_paths(folder: str, inputs: Sequence[str], output_format: str | None) -> dict[str, Path]:
    """By input file. A folder's files keep their places within it."""
    if not inputs or "-" in inputs:
        raise click.UsageError("stdin has no name to give its output; name the input files, or a file after -o.")
    paths = {}
    for given in inputs:
        for file in files_in(given):
            name = Path(file).relative_to(given) if Path(given).is_dir() else Path(Path(file).name)
            name = name.with_suffix("") if name.suffix in (".gz", ".bz2", ".xz") else name
            paths[os.fspath(file)] = Path(folder, name.with_suffix(SUFFIXES[output_format]) if output_format else name)
    return paths


@contextlib.contextmanager
def writing_each(paths: dict[str, Path], inputs: Sequence[StrPath | None]) -> Iterator[Write]:
    try:
        for folder in {path.parent for path in paths.values()}:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise HmmtagError(f"{error.filename}: cannot make the folder: {error.strerror}") from None
    if len(set(paths.values())) < len(paths):
        ((twice, _),) = Counter(paths.values()).most_common(1)
        raise HmmtagError(f"{twice}: is also another output, and would be overwritten; rename one of the inputs")
    check_outputs(dict.fromkeys(paths.values(), Output.TAGGED), inputs)
    unwritten, streams = dict(paths), {}
    with contextlib.ExitStack() as current:

        def write(source: str, data: bytes) -> None:
            if source in unwritten:
                current.close()
                streams[source] = current.enter_context(writing(unwritten.pop(source)))
            if not streams[source].closed:  # an input that is named twice is written once
                streams[source].write(data)

        yield write
    for path in unwritten.values():
        write_file(path, b"")
