import json
import logging
import sys
from pathlib import Path
from typing import Any

import click

from hmmtag.common.files import is_stream
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.common.stages import stage
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.layouts.sheet import SheetSentence, none_checked
from hmmtag.formats.lexicons import sheet
from hmmtag.formats.lexicons.corrections import CorrectionsFile, takes_answers
from hmmtag.formats.tables.workbook import SHEET_SUFFIXES
from hmmtag.review.reviewer import Reviewer
from hmmtag.review.rounds import Rounds
from hmmtag.review.sentences import CheckedFile, as_sheet, read_sheet
from hmmtag.training.recipe import Inputs
from hmmtag.training.run import RunConfig

from . import options
from .command import Command

log = logging.getLogger("hmmtag")

_ANSWERS, _CHECKED = "fixes.tsv", "checked.csv"


@click.command("review", Command, first=["sentences", "listed", "apply", "output"])
@click.argument("corpus", type=options.FILE, nargs=-1, required=True)
@options.model
@click.option(
    "--corrections",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Earlier answers; new ones are added to the last file. Default: fixes.tsv.",
)
@click.option(
    "--sentences",
    type=click.IntRange(min=1),
    metavar="N",
    help="Check N tagged sentences, drawn at random: at the prompt or, with -o, in a sheet.",
)
@click.option(
    "--checked",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Sheets of checked sentences; the prompt adds to the last. Default: checked.csv.",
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
    help="The retrained model; default: the one given. With --sentences or --list, a .csv, .tsv or .xlsx sheet.",
)
@click.option(
    "--batch", type=click.IntRange(min=1), default=25, metavar="N", help="Retrain after N questions. Default: 25."
)
@click.option("--dev", type=options.FILE, metavar="FILE", help="Show the accuracy on this tagged text as it rises.")
@click.option("--tagged", type=options.FILE, multiple=True, metavar="FILE", help="Tagged text to retrain with.")
@options.together(
    options.lexicon, options.tag_map, options.reading, options.tokenize, options.threads, options.every_command
)
def command(
    corpus: tuple[str, ...],
    model: str,
    corrections: tuple[str, ...],
    sentences: int | None,
    checked: tuple[str, ...],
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
    """Check tagged sentences or answer questions about words, and retrain on what you say.

    \b
    Examples:
      hmmtag review corpus.txt --sentences 50
      hmmtag review corpus.txt --sentences 50 -o sheet.csv
      hmmtag review corpus.txt --apply sheet.csv
      hmmtag review corpus.txt
      hmmtag review corpus.txt --list 100 -o questions.csv
    """
    if sum(map(bool, (listed, apply, sentences))) > 1:
        raise click.UsageError("--sentences, --list and --apply do not go with one another.")
    exports = bool(listed or (sentences and output and Path(output).suffix.lower() in SHEET_SUFFIXES))
    asks = not exports and not apply
    if asks and not (sys.stdin and sys.stdin.isatty()):
        way = "-o sheet.csv" if sentences else "--list N"
        raise click.UsageError(f"review asks at a terminal; in a script, use {way} and --apply FILE.")
    if apply and not Path(apply).is_file():
        raise HmmtagError(f"{apply}: is not a file; name the sheet that you filled in")
    applies_sentences = apply is not None and read_sheet(apply, reading["encoding"], ()) is not None
    if apply and applies_sentences:
        checked = (*checked, apply)
    elif apply:
        corrections = (*corrections, apply)
    elif not corrections or (asks and corrections[-1] != _ANSWERS and not takes_answers(corrections[-1])):
        corrections = (*corrections, _ANSWERS)
    if sentences and asks:
        checked = checked or (_CHECKED,)
    inputs = [*corpus, *corrections, *checked, *lexicon, *tagged, dev, tag_map]
    options.one_stdin(*inputs, model)
    if not exports and any(map(is_stream, filter(None, [*inputs, model]))):
        raise click.UsageError("review reads its files more than once, so none can be a pipe, except for a new sheet.")
    if exports:
        is_sheet = Path(output or "").suffix.lower() in SHEET_SUFFIXES
        check_outputs({output: Output.SHEET if is_sheet else Output.QUESTIONS}, [*inputs, model])
    else:
        check_outputs({output or model: Output.MODEL}, inputs)
    given = Inputs(
        corpus=options.corpus_files(corpus, reading),
        lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]),
        corrections=options.lexicon_files(corrections, "auto", reading["encoding"]),
        tag_map=tag_map,
        tagged=options.side_files(tagged, reading),
        dev=options.side_files([dev], reading),
    )
    file = (CheckedFile(checked[-1]) if sentences else CorrectionsFile(corrections[-1])) if asks else None
    with stage("preparing"):
        reviewer = Reviewer(model, given, RunConfig(output=output or model, threads=threads))
    same_review = [*corpus, *(["-m", model] if model != "model.json" else [])]
    if exports:
        options.warn_if_given("for a new sheet", "batch", "dev", "tagged", "lexicon", "checked")
        if sentences:
            _write_sentences(reviewer, sentences, str(output), same_review)
        else:
            _list(reviewer, listed or 0, output or "-", same_review)
        return

    if sentences or apply:
        options.warn_if_given("with --sentences or --apply", "batch")
    with stage("preparing"):
        pending = reviewer.prepare()
    sheets = [name for name in checked if not isinstance(file, CheckedFile) or name != file.name or Path(name).exists()]
    unlearnt = reviewer.unlearnt(_checked_in(sheets, apply, reading["encoding"], reviewer.tags))
    for line in reviewer.take(unlearnt) if unlearnt else ():
        log.info(line)
    if isinstance(file, CheckedFile):
        with file.locked():
            _check(reviewer, file, sentences or 0, pending or bool(unlearnt))
    elif file:
        with file.locked():
            _ask(reviewer, file, batch, pending or bool(unlearnt))
    else:
        log.info(reviewer.retrain())
        if applies_sentences:
            options.advise(reviewer.model, same_review)


def _checked_in(names: list[str], applied: str | None, encoding: str | None, tags: list[str]) -> list[SheetSentence]:
    found: dict[tuple[str, ...], SheetSentence] = {}
    for name in names:
        sentences = read_sheet(name, encoding, tags)
        if sentences is None:
            raise HmmtagError(f"{name}: is no sheet from review --sentences; give other tagged text as --tagged")
        if name == applied and not any(sentence.is_checked for sentence in sentences):
            raise none_checked(name)
        found |= {sentence.words: sentence for sentence in sentences if sentence.is_checked}
    return list(found.values())


def _write_new(output: str, content: bytes) -> None:
    if Path(output).exists():
        raise click.UsageError(f"{output} exists, and may hold answers; choose another name.")
    with options.printing(output) as stream:
        stream.write(content)


def _write_sentences(reviewer: Reviewer, count: int, output: str, same_review: list[str]) -> None:
    reviewer.refuse_if_unteachable()
    sentences = reviewer.sentences(count, output)
    _write_new(output, as_sheet(sentences, Path(output).suffix.lower()))
    tokens = sum(len(sentence.rows) for sentence in sentences)
    log.info(f"wrote {output}: {plural(len(sentences), 'sentence')}, {plural(tokens, 'token')}")
    log.info("where a guess is wrong, type the right tag or lemma; if a sentence is right, put an x under `checked`")
    log.info("then run " + options.command_line("review", *same_review, "--apply", output))


def _check(reviewer: Reviewer, file: CheckedFile, count: int, pending: bool) -> None:
    from .prompt import Terminal, keys_kept
    from .sentence_prompt import SentenceChecker

    terminal = Terminal(takes_new_tags=not reviewer.adapts)
    if pending:
        terminal.tell(reviewer.retrain())
    checker = SentenceChecker(terminal, file, reviewer.tags)
    try:
        with keys_kept():
            checker.run(reviewer.sentences(count, file.name))
        if checker.checked:
            for line in reviewer.take(list(checker.checked.values())):
                terminal.tell(line)
            terminal.tell(reviewer.retrain())
    except KeyboardInterrupt:
        if checker.checked:
            log.warning(f"the model does not have your work yet; to retrain it and go on: {options.command_line()}")
        raise
    finally:
        if checker.checked:
            log.info(f"saved {plural(len(checker.checked), 'sentence')} in {file.name}")


def _list(reviewer: Reviewer, most: int, output: str, same_review: list[str]) -> None:
    questions, suffix = reviewer.questions(most, set()), Path(output).suffix.lower()
    if suffix not in SHEET_SUFFIXES:
        options.show(
            "".join(json.dumps(question.as_json(), ensure_ascii=False) + "\n" for question in questions), output
        )
        return
    rows = ((q.word, ", ".join(q.guess), q.count, list(map(str, q.examples))) for q in questions)
    _write_new(output, sheet.write(rows, suffix))
    log.info(
        f"wrote {output}; fill in its tags column, the commonest tag first, then run "
        + options.command_line("review", *same_review, "--apply", output)
    )


def _ask(reviewer: Reviewer, file: CorrectionsFile, batch: int, pending: bool) -> None:
    from .prompt import KEYS, Terminal, keys_kept

    person = Terminal(takes_new_tags=not reviewer.adapts)
    rounds = Rounds(reviewer, person, file, batch, pending=pending)
    if (accuracy := reviewer.accuracy()) is not None:
        person.tell(f"Accuracy so far: {accuracy:.2%}.")
    person.tell("Give each word's usual tags, the commonest first, and any lemma: VERB =go")
    person.tell(KEYS)
    try:
        with keys_kept():
            rounds.run()
    finally:
        if rounds.answers or rounds.pending:
            log.info(f"saved {plural(rounds.answers, 'answer')} in {file.name}")
        if rounds.pending:
            log.warning(f"the model does not have them all yet; to retrain it and go on: {options.command_line()}")
