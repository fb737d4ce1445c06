"""The error that ends a command with one line instead of a traceback."""


class FqnError(Exception):
    """Something the user can put right. The message names the cause and what to do."""


class BadFlag(FqnError):
    """A flag has a value that it cannot take."""
