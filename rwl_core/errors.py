"""The errors and the warning that the package raises on purpose."""


class InputError(ValueError):
    """The user's file, columns or settings cannot be used. The message names the remedy."""


class DataWarning(UserWarning):
    """The input was used, but something about it deserves a look."""


class Cancelled(Exception):
    """Long work stopped because its caller asked it to."""
