"""A cached property for objects that different visitors' threads work on at once."""

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    cached_property = functools.cached_property  # noqa: TID251
else:

    class cached_property(functools.cached_property):  # noqa: TID251
        """Python 3.11's has one lock for all instances, so one long fit would hold up the rest."""

        def __init__(self, function: object) -> None:
            super().__init__(function)
            self.lock = nullcontext()
