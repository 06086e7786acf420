"""Words that a hyphen breaks at the margin of wrapped text."""

import numpy as np

from hmmtag.common.arrays import Bools
from hmmtag.formats.interned import deduplicated, used_only

from .chunks import ChunkSplitter
from .tokens import Tokens, grouped

_FUNCTION_WORD = 0.005  # of all tokens


def rejoined(tokens: Tokens, opens: Bools, splitter: ChunkSplitter) -> Tokens:
    """Such a word loses its hyphen, unless the vocabulary shows it to be a compound."""
    texts, ids, firsts = list(tokens.texts), tokens.ids.copy(), np.ones(len(tokens.ids), bool)
    hyphens = np.array([text[-1] in "-\xad" for text in texts], bool)[ids[:-1]]
    wrapped = (np.diff(tokens.lines) == 1) & ~tokens.opening(opens)[1:]
    for last in np.flatnonzero(hyphens & wrapped).tolist():
        first = last - (texts[ids[last]] == "-" and last > 0 and tokens.ends[last - 1] == tokens.starts[last])
        head, tail = texts[ids[first]].rstrip("-\xad"), texts[ids[last + 1]]
        if not (head[-1:].isalpha() and tail[0].islower() and firsts[first]):
            continue
        whole, compound = head + tail, f"{head}-{tail}"
        if not splitter.weight(whole) and splitter.share(tail) > _FUNCTION_WORD:  # as in `pre- and post-war`
            continue
        is_compound = not splitter.weight(whole) and splitter.weight(head) and splitter.weight(tail)
        word = compound if is_compound or splitter.weight(compound) > splitter.weight(whole) else whole
        if len(splitter.spans(word)) == 1:
            ids[first], firsts[first + 1 : last + 2] = len(texts), False
            texts.append(word)
    texts, ids = used_only(*deduplicated(texts, ids[firsts]))
    return Tokens(texts, ids, *grouped(tokens.starts, tokens.ends, firsts), tokens.lines[firsts])
