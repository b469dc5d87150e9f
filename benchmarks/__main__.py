import sys
import traceback
from importlib import import_module

from benchmarks.common import hardware, noting_stolen_time

NAMES = [
    "speed",
    "study",
    "startup",
    "growth",
    "quality",
    "islands",
    "objectives",
    "simulator",
    "outputs",
    "report",
    "cluster",
    "league",
    "budget",
    "ladder",
    "coco",
    "one_objective",
    "combinatorial",
    "seeds",
]

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; expected any of: {' '.join(NAMES)}")
    print(hardware())
    failed = []
    for name in chosen:
        module = import_module(f"benchmarks.{name}")
        print(f"\n## {name}: {module.__doc__.splitlines()[0]}\n", flush=True)
        try:
            with noting_stolen_time():
                module.main()
        except (Exception, SystemExit):  # the others still take their figures
            traceback.print_exc()
            failed.append(name)
    sys.exit(f"failed: {' '.join(failed)}" if failed else 0)
