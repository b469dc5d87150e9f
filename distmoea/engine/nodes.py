"""Which nodes the cluster has now."""

import math
import time
from collections import Counter, deque
from typing import Any

import ray

from distmoea.engine.capacity import Resources, count_fitting

REFRESH_SECONDS = 1.0
FAULTS_TO_AVOID = 2


class Nodes:
    """`most_cpus` is the user's limit, as from --workers."""

    def __init__(self, most_cpus: int | None) -> None:
        self._most_cpus, self._refreshed = most_cpus or math.inf, -math.inf
        self._faults: Counter[str] = Counter()
        self._usable: dict[str, Resources] = {}
        self.alive: set[str] = set()
        self._dead: deque[str] = deque(maxlen=16)

    @property
    def ids(self) -> list[str]:
        return list(self._usable)

    @property
    def resources(self) -> list[Resources]:
        return list(self._usable.values())

    def refresh(self) -> set[str]:
        """Ask Ray, if it is time to. Returns the nodes that have died since."""
        if time.monotonic() - self._refreshed < REFRESH_SECONDS:
            return set()
        alive = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
        died, self.alive, self._refreshed = self.alive - set(alive), set(alive), time.monotonic()
        self._dead.extend(died)
        self._usable, left = {}, self._most_cpus
        for name, resources in alive.items():
            if cpus := min(resources.get("CPU", 0), left):
                self._usable[name] = Resources(cpus, resources.get("GPU", 0))
                left -= cpus
        return died

    def note_fault(self, node: str) -> None:
        self._faults[node] += 1

    def options(self, need: Resources) -> dict[str, Any]:
        """Ray's options for a task or an actor. It avoids nodes that keep failing, while another would do.

        It names dead nodes too. Ray then asks for workers anew; otherwise it may send a task to one that it still
        holds on a node that was cut off, and wait minutes for the answer.
        """
        options: dict[str, Any] = {"num_cpus": need.cpus, "num_gpus": need.gpus}
        faulty = [name for name, count in self._faults.items() if count >= FAULTS_TO_AVOID]
        others = (each for name, each in self._usable.items() if name not in faulty)
        has_others = faulty and (not need.cpus or count_fitting(others, need)) and set(self._usable) - set(faulty)
        if avoided := [*self._dead, *(faulty if has_others else ())]:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(dict.fromkeys(avoided))})"}
        return options

    def describe(self) -> str:
        total, free = ray.cluster_resources(), ray.available_resources()
        parts = [
            f"{total.get(name, 0):g} {name}{'s' * (total.get(name) != 1)} ({free.get(name, 0):g} free)"
            for name in ("CPU", "GPU")
        ]
        return " and ".join(parts)
