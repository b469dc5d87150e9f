"""`distmoea new`: copies of the files in starts/."""

import os
import shlex
from importlib import resources
from pathlib import Path

from distmoea.support.errors import InputError, choose

# The files of each kind, and what to type next.
KINDS = {
    "study": (["study.toml"], "distmoea run {} && distmoea report results/study"),
    "function": (["function.toml", "model.py"], "distmoea run {} && distmoea designs results/function"),
    "command": (["command.toml", "beam.in", "solver.sh"], "distmoea try {}"),
    "slurm": (["slurm.sh"], "sbatch --nodes=2 --exclusive {} YOUR-EXPERIMENT.toml"),
}


def write_start(kind: str, folder: str) -> str:
    """Returns what to print."""
    names, next_step = KINDS[choose(kind, KINDS, "kind")]
    paths = [Path(folder, name) for name in names]
    if taken := [each for each in paths if os.path.lexists(each)]:
        raise InputError(f"{taken[0]} is there already, and nothing was written; name another folder after the kind")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.write_bytes(
                resources.files("distmoea.cli")
                .joinpath("starts", f"{path.name}.txt" if path.suffix == ".py" else path.name)
                .read_bytes()
            )
            path.chmod(path.stat().st_mode | 0o100 * (path.suffix == ".sh"))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}); name another folder") from None
    return f"Wrote {', '.join(map(str, paths))}. Next:\n  {next_step.format(shlex.quote(str(paths[0])))}"
