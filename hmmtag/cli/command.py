"""What all commands share: help that groups their options, and a word about an option that is given twice."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import click

# An option that has no heading here stands first, under "Options".
_HEADINGS = {
    "More to learn from": ("tagged", "checked", "dictionary", "corrections", "init"),
    "The word list": (
        *("lexicon", "headwords", "lexicon_format", "lexicon_encoding", "tag_map"),
        *("punctuation_tag", "number_tag", "name_tag"),
    ),
    "More answers": ("probabilities", "sources", "nbest", "predict", "decoder"),
    "An analyser's stream": ("show_surface", "keep_readings", "mark_ambiguous", "null_flush", "readings"),
    "Reading text": (
        *("tokenize", "format", "encoding", "tag_column", "word_column", "text_column", "tier", "joiner"),
        *("lines", "skip_bad", "join_words", "letters"),
    ),
    "Clusters, without a word list": ("states", "seed", "restarts"),
    "Series of measurements": ("measure", "covariance", "sequence_column"),
    "The textbook's controls": ("textbook", "add_k", "order", "end_state", "arc_emissions", "freeze", "tie"),
    "Running": ("iterations", "tolerance", "dev", "log", "resume", "scheduler", "threads", "force", "quiet", "help"),
}
_RANGE = re.compile(r"\s+\[[\d<>=x]+\]$")  # as click adds it to a number's help


class Command(click.Command):
    def __init__(self, *args: Any, first: Sequence[str] = (), **kwargs: Any) -> None:
        """`first` are the options that most users of this command need, whatever their heading elsewhere."""
        super().__init__(*args, **kwargs)
        self._first = first

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                rows[parameter.name] = record[0], _RANGE.sub("", record[1])
        first = [rows.pop(name) for name in self._first]
        groups = {heading: [rows.pop(name) for name in names if name in rows] for heading, names in _HEADINGS.items()}
        for heading, group in {"Options": [*first, *rows.values()], **groups}.items():
            if group:
                with formatter.section(heading):
                    formatter.write_dl(group, col_max=24)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click would keep the last of two values in silence."""
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, count in Counter(given).items():
            takes_one = isinstance(parameter, click.Option) and not (parameter.multiple or parameter.is_flag)
            if count == 1 or not takes_one or ctx.resilient_parsing:
                continue
            name = max(parameter.opts, key=len)
            if parameter.name == "model":
                ctx.fail(f"{name} is given more than once, and a command uses one model.")
            logging.getLogger("hmmtag").warning(f"{name} is given more than once, and only the last counts")
        return super().parse_args(ctx, args)
