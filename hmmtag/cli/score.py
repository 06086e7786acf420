from dataclasses import replace
from typing import Any

import click

from hmmtag.api.annotator import Annotator
from hmmtag.common.files import same_file
from hmmtag.common.output_kinds import Output
from hmmtag.common.overwriting import check_outputs
from hmmtag.common.sentences import Sentences
from hmmtag.common.stages import stage
from hmmtag.engine.threads import pipeline
from hmmtag.errors import HmmtagError
from hmmtag.evaluation.scoring import compare
from hmmtag.formats.corpora.options import ReadOptions, Tags
from hmmtag.reading.corpora import Reading
from hmmtag.reading.inputs import tag_map_of
from hmmtag.reporting.scores import prose_report, score_json, score_table, sentence_lines

from . import options
from .command import Command


@click.command("score", Command, first=["model", "tag_column"])
@click.argument("files", type=options.FILE, nargs=-1)
@options.together(options.model, options.output, options.as_json)
@click.option("--predicted", type=options.FILE, metavar="FILE", help="Score this file's tags instead of a model's.")
@click.option(
    "--predicted-column",
    metavar="COLUMN",
    help="Where that file has them. Default: as the gold file, or a column added to it.",
)
@click.option(
    "--readings", type=options.FILE, metavar="FILE", help="An analyser's stream of the same tokens, to choose among."
)
@click.option("--from-prose", is_flag=True, help="Tokenise a gold CoNLL-U file's text, and score all that is found.")
@click.option(
    "--cross-validate",
    "folds",
    type=click.IntRange(min=2),
    metavar="K",
    help="Train the model again without each of K folds of FILES, and score the folds.",
)
@click.option(
    "--suspects", type=click.IntRange(min=1), metavar="N", help="With it, list the N gold tags likeliest to be wrong."
)
@click.option("--per-sentence", is_flag=True, help="Print each sentence's log-probability and perplexity instead.")
@click.option(
    "--top",
    type=click.IntRange(min=0),
    default=20,
    metavar="N",
    help="Rows of the per-tag table; half as many confusions and words.",
)
@options.together(
    options.decoder,
    options.lexicon,
    options.tag_map,
    options.tokenize,
    options.reading,
    options.threads,
    options.every_command,
)
def command(
    files: tuple[str, ...],
    model: str,
    output: str,
    as_json: bool,
    predicted: str | None,
    predicted_column: str | None,
    readings: str | None,
    from_prose: bool,
    folds: int | None,
    suspects: int | None,
    per_sentence: bool,
    top: int,
    decoder: str,
    lexicon: tuple[str, ...],
    lexicon_format: str,
    tag_map: str | None,
    threads: int | None,
    **reading: Any,
) -> None:
    """Measure the likelihood of any text, and accuracy where the text has tags.

    \b
    Examples:
      hmmtag score test.conllu
      hmmtag score test.conllu --predicted tagged.conllu --json
      hmmtag score train.conllu --cross-validate 5 --suspects 20
      hmmtag score --per-sentence crawl.txt | sort -k2,2g
    """
    options.one_stdin(*(files or ["-"]), *lexicon, tag_map, predicted or model, readings)
    check_outputs({output: Output.SCORES}, [*files, *lexicon, tag_map, predicted or model, readings])
    corpus = options.corpus_files(files, reading)
    if per_sentence or as_json:
        options.warn_if_given("with --json or --per-sentence", "top", *["decoder"] * per_sentence)
    options.warn_if_given(
        *(
            ("with --predicted", "model", "decoder", "threads")
            if predicted
            else ("without --predicted", "predicted_column")
        )
    )
    if from_prose and (predicted or per_sentence):
        raise click.UsageError("--from-prose does not go with --predicted or --per-sentence.")
    if suspects and not folds:
        raise click.UsageError("--suspects needs --cross-validate, since a model agrees with the tags that it learnt.")
    if folds and (predicted or per_sentence or from_prose):
        raise click.UsageError("--cross-validate does not go with --predicted, --per-sentence or --from-prose.")
    if readings and (predicted or per_sentence or from_prose or folds):
        raise click.UsageError(
            "--readings does not go with --predicted, --per-sentence, --from-prose or --cross-validate."
        )
    if predicted:
        if per_sentence or lexicon or reading["tokenize"]:
            raise click.UsageError(
                "--predicted uses no model, so it does not go with --per-sentence, --lexicon or --tokenize."
            )
        read = ReadOptions(tags=Tags.SOME, split="test", tag_map=tag_map_of(tag_map))
        paired = not predicted_column and len(files) == 1 and same_file(files[0], predicted)
        gold = Reading(corpus, replace(read, paired="gold" if paired else None))
        found = (
            options.side_files([predicted], reading | {"tag_column": predicted_column or reading["tag_column"]}) or []
        )
        theirs = Reading(
            found,
            replace(read, side_file=not predicted_column, paired="predicted" if paired else None),
            beside=None if predicted_column else gold,
        )
        score = compare(gold.watched("scoring"), theirs, theirs.name)
    else:
        annotator = Annotator.load(
            model, lexicon=options.lexicon_files(lexicon, lexicon_format, reading["encoding"]), tag_map=tag_map
        )
        if from_prose:
            from hmmtag.api.prose_scores import prose_scores

            with stage("scoring"):
                scores = prose_scores(annotator, corpus, decoder)
            options.show(prose_report(scores, as_json), output)
            return
        source = annotator.read(
            corpus, Tags.IGNORED if per_sentence else Tags.OPTIONAL, split="train" if folds else "test"
        )
        if per_sentence:

            def lines(batch: Sentences) -> bytes:
                return sentence_lines(
                    batch, annotator.infer(batch).log_likelihoods(), annotator.model.has_end, as_json
                ).encode()

            with options.printing(output) as stream:
                pipeline(lines, source, lambda data: (stream.write(data), stream.flush()), threads, Sentences.is_small)
            return
        if folds:
            from hmmtag.api.folds import cross_validated

            score = cross_validated(annotator, corpus, folds, suspects or 0, decoder, threads)
        elif readings:
            from hmmtag.evaluation.offered import Offers

            analysed = annotator.read(options.side_files([readings], reading) or [], Tags.IGNORED)
            offers = Offers(analysed, analysed.name)
            score = annotator.score(offers.beside(source.watched("scoring")), decoder, threads)
            score = replace(score, unoffered_tokens=offers.unoffered)
        else:
            score = annotator.for_column(reading["tag_column"]).score(source.watched("scoring"), decoder, threads)
    if not score.sentences:
        raise HmmtagError(f"{', '.join(files) or 'stdin'}: holds no sentences, so there is nothing to score")
    options.fit_tables_to(output)
    options.show(
        score_json(score) if as_json else score_table(score, top, not predicted and bool(annotator.model.measures)),
        output,
    )
