"""An engineer's week with a real program that counts its calls: each day changes the question."""

from pathlib import Path

import numpy as np

import distmoea
from tests.helpers import write
from tests.simulators import calls

PROGRAM = """
#!/bin/sh
echo "$@" >>"{log}"
awk -v w="$1" -v m="$2" 'BEGIN {{
    if (w > 1.9 && w < 1.95) exit 3
    d = m == "steel" ? 7.8 : m == "alloy" ? 2.7 : 1.5
    printf "mass = %.17g\\nlife = %.17g\\nstress = %.17g\\ncost = %.17g\\n",
        d * w, w * w * sqrt(d), 300 / w, 20 * w / d }}'
"""
METALS = ["steel", "alloy", "tin"]
# The objective beside life, the limit on stress, the range, the metals, the budget, and the most new calls.
DAYS = [
    ("mass", 250, (0.5, 3), METALS, 40, 40),
    ("mass", 150, (0.5, 3), METALS, 40, 0),
    ("cost", 150, (0.5, 3), METALS, 40, 0),
    ("cost", 150, (0.5, 2.6), METALS, 40, 0),
    ("mass", 150, (0.5, 2.6), METALS[:2], 40, 0),
    ("mass", 150, (0.5, 4), METALS[:2], 60, 20),
    ("cost", 250, (0.5, 4), METALS, 60, 0),
]


def study_of(folder, objective, stress, widths, metals, budget, head="", extra=""):
    write(Path(folder, "case/solve.sh"), PROGRAM.format(log=Path(folder, "calls"))).chmod(0o755)
    text = f"""
        evaluations = {budget}
        {head}
        [problems.rod]
        command = ["./solve.sh", "{{width}}", "{{metal}}"]
        space = {{ width = {list(widths)}, metal = {{ choices = {metals} }} }}
        objectives = {{ {objective} = "min", life = "max" }}
        constraints = {{ stress = "<= {stress}" }}
        {extra}
    """
    return write(Path(folder, "case/study.toml"), text)


def live_through(folder, run, days=DAYS, extra=""):
    """`run` takes the file and the results folder, and returns what it said."""
    out = Path(folder, "out")
    for day, (objective, stress, widths, metals, budget, most) in enumerate(days):
        before = len(calls(folder))
        said = run(study_of(folder, objective, stress, widths, metals, budget, extra=extra), out)
        assert most / 2 <= len(calls(folder)) - before <= most
        assert not day or ("Reusing" in said and ("At most 20 will" if most else "None will") in said)
        results = distmoea.load(out)
        rows = results.evaluations()
        assert rows.evaluation.tolist() == list(range(budget)) and results.runs().evaluations.tolist() == [budget]
        assert (~rows.repeat).sum() == len(calls(folder)) == len(set(calls(folder)))
        rows = rows[(rows.stress <= stress) & rows.width.between(*widths) & rows.metal.isin(metals) & ~rows.repeat]
        f = np.c_[rows[objective], -rows.life]
        is_best = [not ((f <= each).all(axis=1) & (f < each).any(axis=1)).any() for each in f]
        expected = sorted(zip(rows.width[is_best], rows.metal[is_best]))
        for found in (results.designs(), results.solutions()):
            assert sorted(zip(found.width, found.metal)) == expected != []
