"""How many CPUs this process may really use. Ray's own count ignores affinity, and turns half a CPU into none."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cpus(cgroups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.floor(min([cores, *_quotas(cgroups, membership)])))


def _quotas(root: Path, membership: Path) -> Iterator[float]:
    """Of this process's control group and those above it, in cgroup v2 and v1."""
    groups = ["/"]
    with suppress(OSError):
        groups += [line.split(":", 2)[2] for line in membership.read_text().splitlines()]
    for group in {level.relative_to("/") for each in groups for level in (Path(each), *Path(each).parents)}:
        with suppress(OSError, ValueError):
            quota, period = (root / group / "cpu.max").read_text().split()
            yield int(quota) / int(period)
        with suppress(OSError, ValueError):
            micros, whole = (
                int((root / "cpu" / group / f"cpu.cfs_{part}_us").read_text()) for part in ("quota", "period")
            )
            if micros > 0:
                yield micros / whole
