import json
import logging
import sys
from pathlib import Path
from typing import Any

import click

from hmmtag.common.files import check_outputs, is_stream
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.formats.lexicons import sheet
from hmmtag.formats.lexicons.corrections import CorrectionsFile, takes_answers
from hmmtag.formats.tables.workbook import SHEET_SUFFIXES
from hmmtag.review.reviewer import Reviewer
from hmmtag.review.rounds import Rounds
from hmmtag.training.recipe import Inputs
from hmmtag.training.run import RunConfig

from . import options

log = logging.getLogger("hmmtag")

_ANSWERS = "fixes.tsv"


@click.command("review")
@click.argument("corpus", type=options.FILE, nargs=-1, required=True)
@options.model
@click.option(
    "--corrections",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Earlier answers; new ones are added to the last file. Default: fixes.tsv.",
)
@click.option("--list", "listed", type=click.IntRange(min=1), metavar="N", help="Print N questions instead of asking.")
@click.option(
    "--apply", type=options.FILE, metavar="FILE", help="Retrain with this sheet or corrections file, and ask nothing."
)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    metavar="FILE",
    help="The retrained model; default: the one given. With --list, the questions: JSON Lines, .csv, .tsv or .xlsx.",
)
@click.option(
    "--batch", type=click.IntRange(min=1), default=25, metavar="N", help="Retrain after N questions. Default: 25."
)
@click.option("--dev", type=options.FILE, metavar="FILE", help="Show the accuracy on this tagged text as it rises.")
@click.option("--tagged", type=options.FILE, multiple=True, metavar="FILE", help="Tagged text to retrain with.")
@options.together(options.lexicon, options.tag_map, options.reading, options.tokenize, options.threads, options.quiet)
def command(
    corpus: tuple[str, ...],
    model: str,
    corrections: tuple[str, ...],
    listed: int | None,
    apply: str | None,
    output: str | None,
    batch: int,
    dev: str | None,
    tagged: tuple[str, ...],
    lexicon: tuple[str, ...],
    lexicon_format: str,
    tag_map: str | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Ask about the words where an answer corrects the most tokens, and retrain on the answers.

    \b
    Examples:
      hmmtag review corpus.txt
      hmmtag review corpus.txt --list 100 -o questions.csv
      hmmtag review corpus.txt --apply questions.csv
    """
    if listed and apply:
        raise click.UsageError("--list does not go with --apply.")
    asks = not listed and not apply
    if apply:
        if not Path(apply).is_file():
            raise HmmtagError(f"{apply}: is not a file; name the sheet that you filled in")
        corrections = (*corrections, apply)
    elif not corrections or (asks and corrections[-1] != _ANSWERS and not takes_answers(corrections[-1])):
        corrections = (*corrections, _ANSWERS)
    inputs = [*corpus, *corrections, *lexicon, *tagged, dev, tag_map]
    options.one_stdin(*inputs, model)
    if asks and not (sys.stdin and sys.stdin.isatty()):
        raise click.UsageError("review asks at a terminal; in a script, use --list N and --apply FILE.")
    if not listed and any(map(is_stream, filter(None, [*inputs, model]))):
        raise click.UsageError("review reads its files more than once, so none can be a pipe, except with --list N.")
    check_outputs([output or ("-" if listed else model)], [*inputs, model] if listed else inputs)
    given = Inputs(
        corpus=options.corpus_files(corpus, reading),
        lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]),
        corrections=options.lexicon_files(corrections, "auto", reading["encoding"]),
        tag_map=tag_map,
        tagged=options.side_files(tagged, reading),
        dev=options.side_files([dev], reading),
    )
    file = CorrectionsFile(corrections[-1]) if asks else None
    reviewer = Reviewer(model, given, RunConfig(output=output or model, threads=threads))
    if file:
        with file.locked():
            _ask(reviewer, file, batch)
    elif listed:
        options.warn_if_given("with --list", "batch", "dev", "tagged", "lexicon")
        _list(reviewer, listed, output or "-", [*corpus, *(["-m", model] if model != "model.json" else [])])
    else:
        options.warn_if_given("with --apply", "batch")
        reviewer.prepare()
        log.info(reviewer.retrain())


def _list(reviewer: Reviewer, most: int, output: str, same_review: list[str]) -> None:
    questions, suffix = reviewer.questions(most, set()), Path(output).suffix.lower()
    if suffix not in SHEET_SUFFIXES:
        options.show(
            "".join(json.dumps(question.as_json(), ensure_ascii=False) + "\n" for question in questions), output
        )
        return
    if Path(output).exists():
        raise click.UsageError(f"{output} exists, and may hold answers; choose another name.")
    with options.printing(output) as stream:
        stream.write(
            sheet.write(((q.word, ", ".join(q.guess), q.count, list(map(str, q.examples))) for q in questions), suffix)
        )
    log.info(
        f"wrote {output}; fill in its tags column, the commonest tag first, then run "
        + options.command_line("review", *same_review, "--apply", output)
    )


def _ask(reviewer: Reviewer, file: CorrectionsFile, batch: int) -> None:
    from .prompt import KEYS, Terminal, keys_kept

    pending = reviewer.prepare()
    person = Terminal(takes_new_tags=not reviewer.adapts)
    rounds = Rounds(reviewer, person, file, batch, pending=pending)
    if (accuracy := reviewer.accuracy()) is not None:
        person.tell(f"Accuracy so far: {accuracy:.2%}.")
    person.tell("Give each word's usual tags, the commonest first.")
    person.tell(KEYS)
    try:
        with keys_kept():
            rounds.run()
    finally:
        if rounds.answers or rounds.pending:
            log.info(f"saved {plural(rounds.answers, 'answer')} in {file.name}")
        if rounds.pending:
            log.warning(f"the model does not have them all yet; to retrain it and go on: {options.command_line()}")
