"""Patients' outcomes as numbers."""

from dataclasses import dataclass

from rwl_core.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Response:
    """Each patient's observed `y` over a `time`.

    `y` is a measurement, a 0/1 event or a count; `time` is 1 where follow-up plays no part.
    """

    y: Floats
    time: Floats

    def take(self, patients: Ints | Mask) -> "Response":
        return Response(self.y[patients], self.time[patients])
