"""The parameters that EM starts from."""
