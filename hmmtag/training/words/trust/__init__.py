"""How far a model from EM can be trusted."""
