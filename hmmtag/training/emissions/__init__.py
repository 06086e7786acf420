"""The kinds of output that can be trained. base.py has the interface."""
