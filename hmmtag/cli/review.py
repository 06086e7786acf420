import json
import logging
import sys
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

import click

from hmmtag.common.files import is_stream, same_file, suffix_of, write_file
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs, other_matches_of_a_glob
from hmmtag.common.stages import stage
from hmmtag.common.text import plural
from hmmtag.errors import HmmtagError
from hmmtag.formats.corpora.checked_file import CheckedFile, takes_sentences
from hmmtag.formats.corpora.layouts.sheet import SheetSentence, is_header, none_checked, read_sheet
from hmmtag.formats.corpora.layouts.sheet_cells import SPLIT_EXAMPLE
from hmmtag.formats.lexicons import sheet
from hmmtag.formats.lexicons.corrections import CorrectionsFile, takes_answers
from hmmtag.formats.tables.grid import read_grids
from hmmtag.formats.tables.workbook import SHEET_SUFFIXES
from hmmtag.reading.inputs import CorpusFile, LexiconFile
from hmmtag.review.reviewer import Reviewer
from hmmtag.review.rounds import Rounds
from hmmtag.review.sentences import as_sheet, refuse_if_contradicted
from hmmtag.training.answers import USUAL_FILES
from hmmtag.training.recipe import Inputs
from hmmtag.training.run import RunConfig

from . import options
from .command import Command

log = logging.getLogger("hmmtag")


class Mode(Enum):
    ASK_ABOUT_WORDS, CHECK_SENTENCES, LIST_QUESTIONS, WRITE_SENTENCES, APPLY = range(5)

    @property
    def retrains(self) -> bool:
        return self not in (Mode.LIST_QUESTIONS, Mode.WRITE_SENTENCES)


class _Homes(NamedTuple):
    """The files that new answers are added to."""

    checked: str
    corrections: str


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
    help="Earlier checked sentences; new ones are added to the last file. Default: checked.csv.",
)
@click.option("--list", "listed", type=click.IntRange(min=1), metavar="N", help="Print N questions instead of asking.")
@click.option(
    "--apply",
    type=options.FILE,
    multiple=True,
    metavar="FILE",
    help="Keep the answers in this sheet or corrections file, retrain, and ask nothing. Repeatable.",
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
    apply: tuple[str, ...],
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
    mode = _mode_of(sentences, listed, apply, output)
    applies_sentences = any(read_grids(name, reading["encoding"], is_header) for name in apply if Path(name).is_file())
    if checked or applies_sentences or mode is Mode.CHECK_SENTENCES:
        checked = _with_usual_file(checked, "checked", takes_sentences)
    corrections = _with_usual_file(corrections, "corrections", takes_answers)
    homes = _Homes(checked[-1] if checked else USUAL_FILES["checked"], corrections[-1])
    inputs = [*corpus, *corrections, *checked, *apply, *lexicon, *tagged, dev, tag_map]
    options.one_stdin(*inputs, model)
    _check_files(mode, inputs, model, output)
    _refuse_sheets_as_text(corpus, apply, reading["encoding"])

    given = Inputs(
        corpus=options.corpus_files(corpus, reading),
        lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]),
        corrections=options.lexicon_files(corrections, "auto", reading["encoding"]),
        checked=[CorpusFile(name, encoding=reading["encoding"]) for name in checked] or None,
        tag_map=tag_map,
        tagged=options.side_files(tagged, reading),
        dev=options.side_files([dev], reading),
    )
    with stage("preparing"):
        reviewer = Reviewer(model, given, RunConfig(output=output or model, threads=threads))
        if mode.retrains:
            reviewer.prepare()
    if not mode.retrains:
        options.warn_if_given("for a new sheet", "batch", "dev", "tagged")
    elif mode is not Mode.ASK_ABOUT_WORDS:
        options.warn_if_given("with --sentences or --apply", "batch")

    next_model = output if output and mode.retrains else model
    next_review = [*corpus, *(["-m", next_model] if next_model != "model.json" else [])]
    if mode is Mode.WRITE_SENTENCES:
        _write_sentences(reviewer, sentences or 0, str(output), next_review)
    elif mode is Mode.LIST_QUESTIONS:
        _list_questions(reviewer, listed or 0, output or "-", next_review)
    elif mode is Mode.APPLY:
        _apply(reviewer, apply, homes, reading["encoding"], next_review)
    elif mode is Mode.CHECK_SENTENCES:
        _check_sentences(reviewer, CheckedFile(homes.checked), sentences or 0)
    else:
        _ask_about_words(reviewer, CorrectionsFile(homes.corrections), batch)


def _mode_of(sentences: int | None, listed: int | None, apply: tuple[str, ...], output: str | None) -> Mode:
    if sum(map(bool, (listed, apply, sentences))) > 1:
        raise click.UsageError("--sentences, --list and --apply do not go with one another.")
    if apply:
        return Mode.APPLY
    if listed:
        return Mode.LIST_QUESTIONS
    if sentences and _is_sheet(output):
        return Mode.WRITE_SENTENCES
    if not (sys.stdin and sys.stdin.isatty()):
        way = "-o sheet.csv" if sentences else "--list N"
        raise click.UsageError(f"review asks at a terminal; in a script, use {way} and --apply FILE.")
    return Mode.CHECK_SENTENCES if sentences else Mode.ASK_ABOUT_WORDS


def _is_sheet(output: str | None) -> bool:
    return output is not None and Path(output).suffix.lower() in SHEET_SUFFIXES


def _with_usual_file(names: tuple[str, ...], role: str, can_grow: Callable[[str], bool]) -> tuple[str, ...]:
    """Return files of answers, the last of which new answers can be added to."""
    if names and (names[-1] == USUAL_FILES[role] or is_stream(names[-1]) or can_grow(names[-1])):
        return names
    return *names, USUAL_FILES[role]


def _check_files(mode: Mode, inputs: list[str | None], model: str, output: str | None) -> None:
    if not mode.retrains:
        check_outputs({output: Output.SHEET if _is_sheet(output) else Output.QUESTIONS}, [*inputs, model])
        return
    if any(map(is_stream, filter(None, [*inputs, model]))):
        raise click.UsageError("review reads its files more than once, so none can be a pipe, except for a new sheet.")
    check_outputs({output or model: Output.MODEL}, inputs)


def _refuse_sheets_as_text(corpus: tuple[str, ...], applied: tuple[str, ...], encoding: str | None) -> None:
    """`--apply *.csv` gives one sheet to --apply, and the others as the corpus."""
    for name in applied:
        if not Path(name).is_file():
            raise HmmtagError(f"{name}: is not a file; name the sheet that you filled in")
    globbed = {other for name in applied for other in other_matches_of_a_glob(name)}
    for name in corpus:
        may_be_sheet = _is_sheet(name) and Path(name).is_file()
        has_guesses = may_be_sheet and read_grids(name, encoding, lambda names: {"guess", "word"} <= set(names))
        if has_guesses or (name in globbed and len(globbed) < len(corpus)):
            raise click.UsageError(f"{name} would be read as raw text; to apply several sheets, give each an --apply.")


def _apply(
    reviewer: Reviewer, names: tuple[str, ...], homes: _Homes, encoding: str | None, next_review: list[str]
) -> None:
    """Nothing is kept until all the sheets have been judged, and all is kept before the retraining."""
    sentences: list[SheetSentence] = []
    answer_files = []
    for name in names:
        found = read_sheet(name, encoding, reviewer.tags, is_learnt=True)
        if found is None:
            answer_files.append(LexiconFile(name, encoding=encoding))
            continue
        if not (done := [sentence for sentence in found if sentence.is_checked]):
            raise none_checked(name)
        refuse_if_contradicted(done, name)
        sentences += done
    answers = reviewer.judge_answers([file for file in answer_files if not same_file(file.path, homes.corrections)])
    findings = reviewer.judge_sentences(sentences) if sentences else []
    reviewer.refuse_if_harmful(sentences, answer_files, ", ".join(names))
    for line in findings:
        log.info(line)

    if sentences:
        sheet_home = CheckedFile(homes.checked)
        with sheet_home.locked(waits=True):
            log.info(f"added {plural(sheet_home.keep(sentences, reviewer.tags), 'sentence')} to {homes.checked}")
    if answers:
        answers_home = CorrectionsFile(homes.corrections)
        with answers_home.locked(waits=True):
            log.info(f"added {plural(answers_home.keep(answers, reviewer.tags), 'answer')} to {homes.corrections}")
    log.info(reviewer.retrain())
    if sentences:
        options.advise(reviewer.model, next_review)


def _write_sentences(reviewer: Reviewer, count: int, output: str, same_review: list[str]) -> None:
    reviewer.refuse_if_unteachable()
    sentences = reviewer.sentences(count, output)
    write_file(output, as_sheet(sentences, suffix_of(output)))
    tokens = sum(len(sentence.rows) for sentence in sentences)
    log.info(f"wrote {output}: {plural(len(sentences), 'sentence')}, {plural(tokens, 'token')}")
    log.info("where a guess is wrong, type the right tag or lemma; if a sentence is right, put an x under `checked`")
    log.info(f"to split a token, type its words with their tags, as in {SPLIT_EXAMPLE}")
    log.info("then run " + options.command_line("review", *same_review, "--apply", output))


def _check_sentences(reviewer: Reviewer, file: CheckedFile, count: int) -> None:
    from .prompt import Terminal, keys_kept
    from .sentence_prompt import SentenceChecker

    terminal = Terminal(takes_new_tags=not reviewer.adapts)
    checker = SentenceChecker(terminal, file, reviewer.tags)

    def learn(sentences: list[SheetSentence]) -> None:
        for line in reviewer.judge_sentences(sentences) if sentences else ():
            terminal.tell(line)
        terminal.tell(reviewer.retrain())

    try:
        with file.locked():
            if reviewer.is_behind():
                learn(reviewer.unlearnt(file.sentences()))
            with keys_kept():
                checker.run(reviewer.sentences(count, file.name))
            if checker.checked:
                learn(list(checker.checked.values()))
    except KeyboardInterrupt:
        if checker.checked:
            log.warning(f"the model does not have your work yet; to retrain it and go on: {options.command_line()}")
        raise
    finally:
        if checker.checked:
            log.info(f"saved {plural(len(checker.checked), 'sentence')} in {file.name}")


def _list_questions(reviewer: Reviewer, most: int, output: str, same_review: list[str]) -> None:
    questions, suffix = reviewer.questions(most, set()), Path(output).suffix.lower()
    if suffix not in SHEET_SUFFIXES:
        options.show(
            "".join(json.dumps(question.as_json(), ensure_ascii=False) + "\n" for question in questions), output
        )
        return
    rows = [(q.word, ", ".join(q.guess), q.count, list(map(str, q.examples)), q.gloss) for q in questions]
    write_file(output, sheet.write(rows, suffix))
    log.info(
        f"wrote {output}; fill in its tags column, the commonest tag first, then run "
        + options.command_line("review", *same_review, "--apply", output)
    )


def _ask_about_words(reviewer: Reviewer, file: CorrectionsFile, batch: int) -> None:
    from .prompt import KEYS, Terminal, keys_kept

    person = Terminal(takes_new_tags=not reviewer.adapts)
    rounds = Rounds(reviewer, person, file, batch)
    try:
        with file.locked():
            rounds.pending = reviewer.is_behind()
            if (accuracy := reviewer.accuracy()) is not None:
                person.tell(f"Accuracy so far: {accuracy:.2%}.")
            person.tell("Give each word's usual tags, the commonest first, and any lemma: VERB =go")
            person.tell(KEYS)
            with keys_kept():
                rounds.run()
    finally:
        if rounds.answers or rounds.pending:
            log.info(f"saved {plural(rounds.answers, 'answer')} in {file.name}")
        if rounds.pending:
            log.warning(f"the model does not have them all yet; to retrain it and go on: {options.command_line()}")
