"""Commands with steps, tables and formulas, through the command line."""

import shutil

import numpy as np
import pytest

import distmoea
from tests.helpers import ROOT, needs, write
from tests.simulators import calls

SOLVER = """
echo "$1" >>"{folder}/calls"
read width half
awk -v w="$width" -v h="$half" 'BEGIN {{
    print "mass = " 2 * w; print "node sag"
    for (i = 1; i <= 3; i++) print i, i * h
    print "power" > "p.csv"; print 1 / w > "p.csv" }}'
"""


def study(folder, solver=SOLVER, steps='["sh", "mesh.sh"], ["sh", "solve.sh", "{width}"]', extra="", **formulas):
    write(folder / "mesh.sh", "cat >mesh")
    write(folder / "solve.sh", "exec <mesh\n" + solver.format(folder=folder))
    write(folder / "keys.txt", "{width} {half:.9f}\n")
    formulas = {"half": "width / 2", "most": "max(sag)", "cost": "mass + power", **formulas}
    return write(
        folder / "s.toml",
        f"""
        evaluations = 8
        [problems.p]
        command = [{steps}]
        stdin = "keys.txt"
        space = {{ width = [1, 3] }}
        objectives = {{ cost = "min", most = "max" }}
        tables = {{ nodes = {{ after = "node sag", columns = ["_", "sag"] }}, totals = {{ file = "p.csv" }} }}
        formulas = {{ {", ".join(f'{name} = "{text}"' for name, text in formulas.items())} }}
        {extra}
        """,
    )


def test_try_shows_steps_tables_and_formulas(command, tmp_path):
    done = command("try", study(tmp_path))
    assert done.status == 0, done.err
    for line in ("step 2 (sh): exited with status 0", "nodes: 3 rows from line 3", "last: sag = 3", "= 4.5", "/ 2 = 1"):
        assert line in done.out


def test_only_a_formula_that_feeds_the_model_or_reads_a_column_changes_the_model(command, tmp_path):
    assert command("run", study(tmp_path), "--serial").status == 0
    assert "Reusing 8" in command("run", study(tmp_path, cost="mass * power", spare="2 * mass"), "--serial").err
    rows = distmoea.load("results/s").evaluations()
    assert np.allclose(
        rows[["cost", "most", "spare", "half"]], np.c_[[2] * 8, np.outer(rows.width, [1.5, 4, 0.5])], 1e-4
    )
    for change in ({"half": "width / 3"}, {"most": "mean(sag)"}):
        done = command("run", study(tmp_path, **change), "--serial")
        assert done.status == 2 and f"the formula {next(iter(change))}" in done.err and "--keep" in done.err
    assert len(calls(tmp_path)) == 8


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"solver": "exit 4"}, 1, "step 2 (sh) exited with status 4"),
        ({"solver": "sleep 60", "extra": "timeout = 0.5"}, 1, "timed out after 0.5 s in step 2 (sh)"),
        ({"solver": SOLVER + "echo ' *ERROR in x' >&2", "extra": r"fail_if = ['\*ERROR']"}, 1, "'*ERROR in x'"),
        ({"solver": "echo node sag"}, 1, "did not write 'p.csv'"),
        ({"most": "sag"}, 1, "3 rows"),
        ({"most": "max(sga)"}, 1, "did you mean 'sag'"),
        ({"cost": "mas + 1"}, 1, "did you mean 'mass'"),
        ({"cost": "log(-mass)"}, 1, "the formula cost"),
        ({"half": "widht / 2"}, 2, "did you mean 'width'"),
        ({"half": "mass / 2"}, 2, "{half} needs 'mass'"),
        ({"cost": "a", "a": "cost"}, 2, "cycle"),
        ({"steps": '["sh", "mesh.sh"], ["no-such-solver"]'}, 2, "'no-such-solver' is not an executable"),
        ({"extra": "fail_if = ['*ERROR']"}, 2, "not a regular expression"),
    ],
)
def test_try_with_mistakes(command, tmp_path, changes, status, message):
    done = command("try", study(tmp_path, **changes))
    assert done.status == status and message in done.err


def test_a_missing_licence_is_waited_for_and_never_stored(command, tmp_path):
    busy = 'if rmdir "{folder}"/busy 2>/dev/null || [ -e "{folder}/down" ]; then echo No licence; exit 1; fi'
    file = study(tmp_path, busy + SOLVER, extra="retry_if = ['(?i)no licen[cs]e']\nretries = 1")
    (tmp_path / "down").touch()
    done = command("run", file, "--serial")
    assert done.status == 1 and "No licence" in done.err and "1 more attempt" in done.err
    (tmp_path / "down").unlink()
    (tmp_path / "busy").mkdir()
    assert command("run", file, "--serial").status == 0
    assert distmoea.load("results/s").evaluations().status.tolist() == ["ok"] * 8 and len(calls(tmp_path)) == 8


@needs("ccx")
def test_the_bracket_in_calculix_agrees_with_beam_theory(command, tmp_path):
    shutil.copytree(ROOT / "experiments/bracket", tmp_path, dirs_exist_ok=True)
    assert "stresses: 500 rows" in command("try", "bracket.toml").out
    assert command("run", "bracket.toml", "--serial").status == 0
    assert "feasible nondominated designs" in command("designs", "results/bracket").out
    results = distmoea.load("results/bracket")
    rows, d = results.evaluations(), results.designs()
    assert (rows.status == "ok").all() and (rows.inner <= 6 * rows.width).all() and (rows.inner >= rows.outer).all()
    inner, outer = (d.width * height**3 / 12 for height in (d.inner, d.outer))
    bending = 1000 / (3 * 210e3) * ((200**3 - 100**3) / inner + 100**3 / outer)
    shear = 1000 * 100 * 1.2 * 2.6 / 210e3 / d.width * (1 / d.inner + 1 / d.outer)
    assert len(d) > 15 and np.allclose(d.mass, 7.85e-4 * d.width * (d.inner + d.outer), rtol=1e-5)
    assert np.allclose(d.sag, bending + shear, rtol=0.05)
    assert np.allclose(d.stress, np.maximum(2e5 * d.inner / inner, 1e5 * d.outer / outer) / 2, rtol=0.06)
