"""The first model, the two steps of Baum-Welch, and the refits."""
