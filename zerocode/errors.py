"""The one exception for bad input."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line with the cause and the remedy."""
