"""The error for input that cannot be used."""


class InputError(ValueError):
    """Bad input. The message is one line that names the file or key, the cause and the remedy."""
