"""The error for anything a user supplied."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or row, and the cause."""
