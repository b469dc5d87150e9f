"""A search that is asked again whenever it proposes a point that has been evaluated, or is being evaluated."""

import numpy as np

from distmoea.algorithms.base import Front, SteadyState, Stepwise, under_prefix, with_prefix
from distmoea.evaluation.past import KEY_BYTES, key_of
from distmoea.evaluation.scorer import Scorer
from distmoea.support.arrays import Arrays, Floats

TRIES = 30  # of the search, and then
RANDOM_POINTS = 2_000  # are tried. If none is new either, the space is taken to be used up


class Unrepeated(Stepwise):
    def __init__(self, search: SteadyState, scorer: Scorer, offspring: int) -> None:
        super().__init__(scorer, offspring)
        self._search, self._seen, self._is_used_up = search, set(scorer.path.known_keys()), False

    def warm_up_steps(self) -> None:
        self._search.warm_up_steps()

    def propose(self, out: list[Floats], given: Floats | None) -> Floats:
        for _ in range(TRIES):
            row = self._search.propose(out, given)
            if self._take(row[: self._n]) or given is not None or self._is_used_up:
                return row
        rng = np.random.default_rng([self._scorer.seed, len(self._seen)])
        for count in (10, 100, RANDOM_POINTS):
            codes = self._space.random_codes(min(count, 1 + 10_000_000 // self._n), rng)
            for point in self._scorer.path.placement.placed_quickly(codes):
                if key_of(point) not in self._seen and self._take(x := self._space.to_coordinates(point[None])[0]):
                    return self._search.row_for(x)
        self._is_used_up = True
        return row

    def _take(self, x: Floats) -> bool:
        """Note a point as seen, and put it where it will be evaluated. Returns whether it is new."""
        codes, count = self._scorer.path.codes_of(x[None]), len(self._seen)
        if self._scorer.path.placement.limits:
            x[:] = self._space.to_coordinates(codes)[0]
        self._seen.add(key_of(codes[0]))
        return len(self._seen) > count

    def accept(self, row: Floats, y: Floats) -> None:
        self._take(row[: self._n])
        self._search.accept(row, y)

    def row_for(self, x: Floats) -> Floats:
        return self._search.row_for(x)

    def front(self) -> Front:
        return self._search.front()

    def save(self) -> Arrays:
        seen = np.frombuffer(b"".join(self._seen), np.uint8).reshape(-1, KEY_BYTES)
        return {"seen": seen, "is_used_up": np.array([self._is_used_up]), **with_prefix("search", self._search.save())}

    def restore(self, saved: Arrays) -> None:
        self._seen, self._is_used_up = set(map(np.ndarray.tobytes, saved["seen"])), bool(saved["is_used_up"][0])
        self._search.restore(under_prefix("search", saved))
