"""Where an element can go around a stretch of a passage. One that would overlap others is cut into parts."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .pieces import Piece, PieceKind


class Span(NamedTuple):
    first: int  # piece
    last: int
    start: int  # in the document
    end: int


def valid_parts(pieces: Sequence[Piece], span: Span, added: int, takes_spaces: bool) -> list[Span]:
    """The parts of the span that an added element may enclose. There are none if some of its text has no place."""
    span = _balanced(pieces, span, takes_spaces)
    parts = []
    for before, after in pairwise([span.first - 1, *_cuts(pieces, span, added), span.last + 1]):
        if any(piece.reading.strip() for piece in pieces[before + 1 : after]):
            start = span.start if before < span.first else pieces[before].end
            end = span.end if after > span.last else pieces[after].start
            part = _in_a_host(pieces, Span(before + 1, after - 1, start, end), added)
            if part is None:
                return []
            parts.append(part)
    return parts


def _unmatched(pieces: Sequence[Piece], span: Span) -> tuple[list[int], list[int]]:
    """The pieces that no element can enclose: those up to the last aside or stray end tag, and the start tags after."""
    cuts: list[int] = []
    opened: list[int] = []
    for at in range(span.first, span.last + 1):
        kind = pieces[at].kind
        if kind is PieceKind.START_TAG:
            opened.append(at)
        elif kind is PieceKind.END_TAG and opened:
            opened.pop()
        elif kind >= PieceKind.END_TAG:  # an aside has sentences of its own, so nothing may enclose it
            cuts += [*opened, at]
            opened = []
    return cuts, opened


def _tags_beside(pieces: Sequence[Piece], span: Span, kind: PieceKind, takes_spaces: bool) -> Iterator[int]:
    """The start tags before a span, or the end tags after it, as far as no text stands between."""
    if kind is PieceKind.START_TAG:
        head, places = pieces[span.first], range(span.first - 1, -1, -1)
        between = head.reading[: span.start - head.start] if head.kind is PieceKind.TEXT else ""
    else:
        tail, places = pieces[span.last], range(span.last + 1, len(pieces))
        between = tail.reading[span.end - tail.start :] if tail.kind is PieceKind.TEXT else ""
    for at in places:
        piece = pieces[at]
        if (between.strip() if takes_spaces else between) or (piece.kind > PieceKind.ATOM and piece.kind is not kind):
            return
        between = piece.reading
        if piece.kind is kind:
            yield at


def _balanced(pieces: Sequence[Piece], span: Span, takes_spaces: bool) -> Span:
    """The span with the adjacent tags that complete it."""
    cuts, opened = _unmatched(pieces, span)
    for cut, at in zip(cuts, _tags_beside(pieces, span, PieceKind.START_TAG, takes_spaces), strict=False):
        if pieces[cut].kind is not PieceKind.END_TAG:
            break
        span = span._replace(first=at, start=pieces[at].start)
    for _, at in zip(opened, _tags_beside(pieces, span, PieceKind.END_TAG, takes_spaces), strict=False):
        span = span._replace(last=at, end=pieces[at].end)
    return span


def _cuts(pieces: Sequence[Piece], span: Span, added: int) -> list[int]:
    """The pieces that must stay outside: unmatched tags, and elements that the added one may not hold."""
    cuts, opened = _unmatched(pieces, span)
    outside, depth = {*cuts, *opened}, 0
    for at in range(span.first, span.last + 1):
        piece = pieces[at]
        if at in outside:
            continue
        if not depth and not piece.fits & added:
            outside.add(at)
        elif piece.kind is PieceKind.START_TAG:
            depth += 1
        elif piece.kind is PieceKind.END_TAG:
            depth -= 1
    return sorted(outside)


def _in_a_host(pieces: Sequence[Piece], span: Span, added: int) -> Span | None:
    """A span in an element that may not hold the added one takes in that element, if it has no other text."""
    if pieces[span.first].allowed & added:
        return span
    starts, ends = (_tags_beside(pieces, span, kind, True) for kind in (PieceKind.START_TAG, PieceKind.END_TAG))
    for first, last in zip(starts, ends, strict=False):
        if pieces[first].allowed & added:
            return Span(first, last, pieces[first].start, pieces[last].end) if pieces[first].fits & added else None
    return None
