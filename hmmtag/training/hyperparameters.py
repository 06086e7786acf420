"""The tuned values of training. One set serves every corpus; docs/methods.md has the formulas that use them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

# Zero switches one off. The first four are the functions of words/prior/signals.py.
SIGNAL_WEIGHTS = {
    "characters": 1.0,
    "case_variants": 2.0,
    "marked_tags": 2.0,
    "neighbours": 1.0,
    "learnt": 1.0,  # a dictionary's prior comes from networks
    "categories": 1.0,  # those of compound tags are learnt first
    "linked_examples": 1.0,  # words that are linked to headwords teach the guesser
    "tied_cases": 1.0,  # `The` shares the emissions of `the`
}


@dataclass(frozen=True, kw_only=True)
class Hyperparameters:
    # Witten-Bell strengths
    bigram_strength: float = 3.0
    compound_bigram_strength: float = 30.0  # if tags have parts
    trigram_strength: float = 20.0
    neighbour_tag_strength: float = 6.0
    word_bigram_strength: float = 10.0
    lexicalised_trigram_strength: float = 10.0
    compound_context_strength: float = 2.0  # if tags have features, times all but those of bigrams
    # Candidate tags
    tag_prune_ratio: float = 500.0  # a tag that a word has this much less often than its main one is dropped
    known_word_beam: float = 400.0  # and so is a guessed tag that is this much less likely than the best
    unknown_word_beam: float = 100.0
    most_candidates: int = 8
    # Emissions
    guess_count: float = 1.5  # the guesser's distribution counts as this many tokens of a known word
    discount: float = 0.6  # taken from each word's count, as Good-Turing would, to pay for the unknown words
    guesser_learning_rate: float = 0.13
    guesser_dropout: float = 0.4
    # MAP EM
    signal_weights: Mapping[str, float] = field(default_factory=dict)  # overrides SIGNAL_WEIGHTS
    prior_networks: Sequence[Mapping[str, str]] = field(default_factory=list)  # if empty, those of the package
    listed_prior_exponent: float = 0.3  # of the prior that stays on a listed word's emissions
    word_pseudo_count: float = 1.0
    transition_pseudo_count: float = 0.1
    tagged_transition_weight: float = 40.0  # or raw text would soon outweigh the tagged transitions
    list_worth_tokens: float = 1000.0  # beside so many checked tokens, the list's prior has half of the weight
    # Refits
    refits: int = 2
    raw_token_weight: float = 0.5  # beside a tagged token
    raw_text_share: float = 0.05  # of all the raw text beside all the tagged text, once that is ample
    ample_tagged_tokens: int = 100_000
    # Gaussians
    least_deviation: float = 0.03  # of a state, beside the median change between rows
    induced_transition_pseudo_count: float = 1e-4
    stray_weight: float = 1e-8  # of the outlier component

    def with_all_signal_weights(self) -> "Hyperparameters":
        weights = {name: self.signal_weights.get(name, usual) for name, usual in SIGNAL_WEIGHTS.items()}
        return replace(self, signal_weights=weights)

    def record(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Hyperparameters":
        """A value that the record lacks is today's default."""
        defaults, names = Hyperparameters(), {declared.name for declared in fields(Hyperparameters)}
        return Hyperparameters(**{name: type(getattr(defaults, name))(record[name]) for name in names & set(record)})
