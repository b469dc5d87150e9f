"""The front at intervals over a run. Which steps are kept depends on the evaluations spent, never on timing."""

import numpy as np

from distmoea.support.arrays import Arrays, Floats

NEVER = 1 << 62


class Snapshots:
    """`count` of them, evenly spaced, the last at the end. `budget` is None if the run's length is not known.

    None is taken before more than `inherited` evaluations are paid.
    """

    def __init__(self, count: int, budget: int | None, inherited: int = 0) -> None:
        self._count, self._budget, self._inherited = count, budget, inherited
        self._taken: list[tuple[int, Floats]] = []
        self._stride = 1
        self._plan()

    def _plan(self) -> None:
        """Set `due`, the evaluations from which the next one is wanted."""
        last = self._taken[-1][0] if self._taken else self._inherited
        if self._count < 2:
            self.due = NEVER
        elif self._budget is None:
            self.due = last + self._stride
        else:
            self.due = -(-(last * self._count // self._budget + 1) * self._budget // self._count)

    def take(self, spent: int, f: Floats) -> None:
        self._taken.append((spent, f))
        if self._budget is None and len(self._taken) >= 2 * self._count:  # keep every other, and slow down
            self._taken = self._taken[1::2]
            self._stride = spent // len(self._taken)
        self._plan()

    def finish(self, spent: int, f: Floats) -> list[tuple[int, Floats]]:
        taken = [*(each for each in self._taken if each[0] < spent), (spent, f)]
        if len(taken) <= self._count:
            return taken
        return [taken[(k + 1) * len(taken) // self._count - 1] for k in range(self._count)]

    def save(self) -> Arrays:
        return {"snapshots.stride": np.array(self._stride), **{f"snapshot.{spent}": f for spent, f in self._taken}}

    def restore(self, saved: Arrays) -> None:
        self._stride = int(saved["snapshots.stride"])
        self._taken = [(int(name.split(".")[1]), f) for name, f in saved.items() if name.startswith("snapshot.")]
        self._plan()
