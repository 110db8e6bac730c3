"""Patients' outcomes as numbers."""

from dataclasses import dataclass

import numpy as np

from rwl_core.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Response:
    """Each patient's observed `y` over a `time`.

    `y` is a measurement, a 0/1 event or a count; `time` is 1 where follow-up plays no part.
    `competing` marks the times that ended in an event which rules out the one in `y`. Pooled trials
    have their censored outcomes `completed` once, each from its own patients alone.
    """

    y: Floats
    time: Floats
    competing: Mask | None = None
    completed: Floats | None = None

    def take(self, patients: Ints | Mask) -> "Response":
        competing = None if self.competing is None else self.competing[patients]
        completed = None if self.completed is None else self.completed[patients]
        return Response(self.y[patients], self.time[patients], competing, completed)

    @property
    def ended(self) -> Mask:
        """A mask of the patients whose time ended in an event of either kind."""
        return self.y > 0 if self.competing is None else (self.y > 0) | self.competing

    def among(self, everyone: Mask) -> "Response":
        """Return these outcomes at the marked places of a larger group, with NaN elsewhere."""
        position = np.where(everyone, np.cumsum(everyone) - 1, -1)
        competing = None if self.competing is None else np.append(self.competing, False)
        completed = None if self.completed is None else np.append(self.completed, np.nan)
        y, time = np.append(self.y, np.nan), np.append(self.time, np.nan)
        return Response(y, time, competing, completed).take(position)
