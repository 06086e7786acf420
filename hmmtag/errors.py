"""The one exception that bad input raises."""


class HmmtagError(ValueError):
    """Bad data, a bad model or an exceeded limit. The message names the cause and is fit to show to a user."""


class UsageError(HmmtagError):
    """Options that are out of range or do not go together."""
