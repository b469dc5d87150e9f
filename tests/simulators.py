"""A problem with every kind of variable and output, as a function and as a program that counts its calls."""

from pathlib import Path

import pandas as pd

from tests.helpers import write

SPACE = {
    "width": (0.5, 3.0),
    "load": {"range": (1e3, 1e6), "log": True},
    "ribs": {"range": (0, 8), "step": 2},
    "bolt": {"values": [4, 5, 6, 8, 10]},
    "metal": {"choices": ["steel", "alloy", "tin"]},
    "coated": {"choices": [False, True]},
}
OUTPUTS = {
    "objectives": {"mass": "min", "life": "max"},
    "constraints": {"stress": "<= 250", "life": ">= 1e4"},
    "extras": ["sag"],
}


def bracket(v):
    if v["metal"] == "tin" and v["width"] < 1:
        raise RuntimeError("the mesh is inside out")
    density, strength = {"steel": (7.8, 3), "alloy": (2.7, 1.5), "tin": (7.3, 0.4)}[v["metal"]]
    stress = 400 / v["width"] / (1 + v["ribs"] / 8) + v["load"] ** 0.3
    life = 2e6 * strength / stress * (1 + v["coated"] / 10) * v["bolt"] / 5
    return {
        "sag": 1 / v["width"],
        "life": life,
        "stress": stress,
        "mass": density * v["width"] + v["ribs"] + v["bolt"] / 4,
    }


# While a file `hold` is beside it, only as many calls go through as that file says.
# A call finds its number by its own line, since another may add one meanwhile.
PROGRAM = """
#!/bin/sh
here=$(dirname "$0")
echo "$1 $2" >>"$here/calls"
number() { grep -nxF -e "$1 $2" "$here/calls" | tail -n 1 | cut -d : -f 1; }
while [ -e "$here/hold" ] && [ "$(number "$1" "$2")" -gt "$(cat "$here/hold")" ]; do sleep 0.05; done
awk -v a="$1" -v b="$2" 'BEGIN {
    if (a > 0.9) { print "diverged" > "/dev/stderr"; exit 3 }
    printf "SOLVER 3.1\\r\\ncost = %.17g EUR\\r\\nLife: %.17g h\\r\\nNormal termination\\r\\n", a, a - b * b }'
"""


def program_study(folder, algorithms='["nsga2"]', evaluations=120, extra="", space="{ a = [0, 1], b = [-1, 1] }"):
    write(Path(folder, "solve.sh"), PROGRAM).chmod(0o755)
    return write(
        Path(folder, "study.toml"),
        f"""
        runs = 1
        evaluations = {evaluations}
        algorithms = {algorithms}
        [problems.part]
        command = ["./solve.sh", "{{a}}", "{{b}}"]
        space = {space}
        objectives = {{ cost = "min", life = "max" }}
        {extra}
        """,
    )


def calls(folder):
    path = Path(folder, "calls")
    return path.read_text().splitlines() if path.exists() else []


def record(folder):
    """Read without distmoea, and without its times."""
    frame = pd.read_parquet(Path(folder, "evaluations")).drop(columns="seconds")
    return frame.sort_values(["algorithm", "run", "evaluation"], ignore_index=True)
