from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import click

from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.common.stages import stage
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layouts import fasta
from hmmtag.formats.tables.cells import as_cell, as_row
from hmmtag.model.file.store import load_model
from hmmtag.model.plain import Parameters, parameters_of
from hmmtag.model.sampling import Sampler

from . import options
from .command import Command


@click.command("sample", Command, first=["seed"])
@options.model
@click.option("--count", type=click.IntRange(min=1), default=1, metavar="N", help="How many sequences. Default: 1.")
@click.option("--length", type=click.IntRange(1, 10**8), metavar="L", help="Of each, if the model has no end state.")
@click.option("--seed", type=click.IntRange(0, (1 << 32) - 1), default=0, metavar="S", help="Default: 0.")
@options.together(options.output, options.every_command)
def command(model: str, count: int, length: int | None, seed: int, output: str) -> None:
    """Draw sequences from a plain model, as word/TAG lines or a table of measurements. -o NAME.fa gives FASTA.

    \b
    Examples:
      hmmtag sample -m ice-cream.json --count 100 --length 30 --seed 1
    """
    check_outputs({output: Output.SAMPLE}, [model])
    loaded = load_model(model)
    parameters = parameters_of(loaded, "sample")
    sampler = Sampler(parameters, length, seed)
    if Path(output.removesuffix(".gz")).suffix in (".fa", ".fasta"):
        pieces = _records(parameters, sampler, count)
    elif parameters.measures:
        names = getattr(loaded, "sequence_column", None), loaded.tag_column
        pieces = _table(parameters, sampler, count, names[0] or "sequence", names[1] or "state")
    else:
        pieces = _lines(parameters, sampler, count)
    with options.printing(output) as stream, nullcontext() if stream.isatty() else stage("sampling"):
        for piece in pieces:
            stream.write(piece.encode())


def _lines(parameters: Parameters, sampler: Sampler, count: int) -> Iterator[str]:
    words, tags = ([text.replace(" ", "_") for text in labels or ()] for labels in (parameters.words, parameters.tags))
    for _ in range(count):
        pairs = zip(sampler.words(path := sampler.path()).tolist(), path.tolist(), strict=True)
        yield " ".join(f"{words[word]}/{tags[tag]}" for word, tag in pairs) + "\n"


def _records(parameters: Parameters, sampler: Sampler, count: int) -> Iterator[str]:
    if not (letters := parameters.words) or not all(
        len(word) == 1 and word.isascii() and word.isalpha() for word in letters
    ):
        raise HmmtagError("FASTA is for a model whose words are single letters; give the output another name")
    for number in range(1, count + 1):
        yield fasta.record(f"sample{number}", "".join(map(letters.__getitem__, sampler.words(sampler.path()).tolist())))


def _table(parameters: Parameters, sampler: Sampler, count: int, sequences: str, labels: str) -> Iterator[str]:
    sequences = "sequence" if sequences == "none" else sequences
    yield as_row([sequences, *(parameters.measures or ()), labels], ",")
    tags = [as_cell(tag, ",") for tag in parameters.tags]
    for number in range(1, count + 1):
        rows = zip(sampler.rows(path := sampler.path()).tolist(), path.tolist(), strict=True)
        yield "".join(f"{number},{','.join(f'{value:.12g}' for value in row)},{tags[tag]}\n" for row, tag in rows)
