"""Where EM starts: the frame, token classes, priors and induction."""
