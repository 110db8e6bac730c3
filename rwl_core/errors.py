"""The errors and the warning that the package raises on purpose, and the plainest checks."""

from numbers import Integral

import numpy as np


class InputError(ValueError):
    """The user's file, columns or settings cannot be used. The message names the remedy."""


class DataWarning(UserWarning):
    """The input was used, but something about it deserves a look."""


class Cancelled(Exception):
    """Long work stopped because its caller asked it to."""


def check_whole(what: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(
            f"The {what} must be a whole number from {least} to {most:,}, not {value!r}."
        )


def check_flag(name: str, value: object) -> None:
    """Refuse words such as "no", which Python would take as true."""
    if not isinstance(value, Integral | np.bool_) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
