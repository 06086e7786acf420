"""The tags that the inputs have beside a word list's, of which the user may need to be told."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from hmmtag.common.sentences import Sentences
from hmmtag.common.tag_matching import advice_on_tagsets
from hmmtag.common.text import canonical
from hmmtag.formats.corpora.annotations import lemma_column
from hmmtag.formats.corpora.layout import Batch
from hmmtag.model.lexicon import Lexicon

log = logging.getLogger("hmmtag")

_ENOUGH = 5000  # distinct pairs


class Analyses:
    def __init__(self, tag_map: Mapping[str, str]) -> None:
        self._tag_map, self._pairs = tag_map, Counter[tuple[str, str]]()

    def observing(self, batches: Iterable[Sentences]) -> Iterator[Sentences]:
        for batch in batches:
            held = batch.held if isinstance(batch, Batch) else None
            if len(self._pairs) < _ENOUGH and (held or batch.tags):
                tags, ids = (
                    ([self._tag_map.get(tag, tag) for tag in held[0]], held[1])
                    if held
                    else ([*batch.tags, ""], batch.token_tags)
                )
                for words, tokens in filter(None, [(batch.words, batch.tokens), lemma_column(batch)]):
                    pairs = zip(tokens.tolist(), ids.tolist(), strict=True)
                    self._pairs.update((words[word], tags[tag]) for word, tag in pairs if tags[tag])
            yield batch

    def advise(self, lexicon: Lexicon | None, unused_in: str | None) -> None:
        """`unused_in` names the raw text, if no tagged text was given."""
        if unused_in and self._pairs:
            log.info(f"{unused_in}: some words are analysed already; to learn from them, give it as --tagged too")
        pairs = Counter[tuple[str, str]]()
        for (word, tag), count in self._pairs.items() if lexicon else ():
            entry = lexicon and (lexicon.own_entry(canonical(word)) or lexicon.lower_case_entry(canonical(word)))
            pairs.update({(listed_tag, tag): count for listed_tag in entry or ()})
        if lexicon and (advice := advice_on_tagsets(pairs, lexicon.tags)):
            log.warning(f"the lexicon and the text name their tags differently; {advice}")
