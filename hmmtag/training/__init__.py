"""From counts to a model: supervised estimation, EM, priors and induction."""
