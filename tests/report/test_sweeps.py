import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import distmoea
from distmoea.analysis.statistics import against_best
from distmoea.files.front_files import read_sets
from distmoea.support.labels import combination_label, parts_of
from tests.helpers import bits, write

HEAD = 'runs = 6\nevaluations = 600\nproblems = ["zdt1", "zdt2"]\n[algorithms]\n'
LABEL = "nsga2[population=20,crossover_rate=0.9]"


def sweep(populations):
    return write(
        Path("s.toml"), f"{HEAD}nsga2 = {{ sweep = {{ population = {populations}, crossover_rate = [0.1, 0.9] }} }}"
    )


def test_a_sweep_equals_its_labels_written_out_and_grows_by_what_is_new(command):
    assert "(24 new)" in command("run", sweep([20]), "--serial").out
    assert "(24 new)" in command("run", sweep([20, 200]), "--serial").out
    written = write(Path("w.toml"), f'{HEAD}"{LABEL}" = {{ use = "nsga2", population = 20, crossover_rate = 0.9 }}')
    command("run", written, "--serial")
    assert bits("results/w").items() <= bits("results/s").items()
    chosen = f"{LABEL},nsga2[population=200,crossover_rate=0.1]"
    assert "24 of 24" in command("run", "s.toml", "--serial", "--algorithms", chosen).out
    assert "48 of 48" in command("run", "s.toml", "--serial", "--algorithms", "nsga2").out
    results = distmoea.load("results/s")
    for frame in (results.runs(), results.indicators("igd")):
        assert frame.groupby(["population", "crossover_rate"]).size().to_dict() == {
            (population, rate): 12 for population in (20, 200) for rate in (0.1, 0.9)
        }
    text = " ".join(command("report", "results/s", "--indicators", "igd", "--figures", "f").out.split())
    assert "Best overall: population = 20, crossover_rate = 0.9" in text and "flattered" in text and "6 pairs" in text
    assert len(list(Path("f").glob("*sweep*population*crossover_rate.pdf"))) == 2
    if shutil.which("pdflatex"):
        command("report", "results/s", "--out", "r.tex")
        assert subprocess.run(["pdflatex", "-halt-on-error", "r.tex"], capture_output=True).returncode == 0


def test_a_sweep_of_problems_with_one_objective_is_reported(command):
    study = 'runs = 3\nevaluations = 300\nalgorithms = ["portfolio", "sample"]\n[problems]\n'
    command(
        "run", write(Path("s.toml"), study + "knapsack = { objectives = 1, sweep = { size = [20, 40] } }"), "--serial"
    )
    text, results = command("report", "results/s", "--figures", "f").out, distmoea.load("results/s")
    assert "Best value (best): median (IQR), larger is better" in text and "Hypervolume" not in text
    assert results.indicators().best.tolist() == results.solutions().profit1.tolist()
    assert [len(list(Path("f").glob(f"*{kind}*"))) for kind in ("sweep", "convergence")] == [1, 2]
    assert "1 feasible nondominated design" in command("designs", "results/s").out


@pytest.mark.parametrize(
    ("table", "message"),
    {
        "sweep = { population = [50, 2] }": "nsga2[population=2]",
        "sweep = { populaton = [50] }": "did you mean 'population'",
        "sweep = { population = 50 }": "a list",
        "sweep = { population = [50, 50.0] }": "twice",
        "sweep = [50]": "lists of values",
        "population = 9, sweep = { population = [50] }": "keep one",
        f"sweep = {{ population = {list(range(4, 104))}, mutation_index = {list(range(11))} }}": "1,100 combinations",
    }.items(),
    ids=lambda each: each[:30],
)
def test_a_wrong_sweep_is_refused_before_anything_runs(command, table, message):
    done = command("run", write(Path("s.toml"), f"{HEAD}nsga2 = {{ {table} }}"), "--serial")
    assert done.status == 2 and message in done.err and not Path("results").exists()


def test_a_label_gives_its_settings_back():
    settings = {"a": 1, "b": "1", "c": "x,d=y]", "e": [1, [2]], "f": True, "g": "lhs", "h.i": 1e-9}
    assert parts_of(combination_label("n", settings)) == ("n", settings)


def test_equal_settings_are_seldom_told_from_the_best_of_them():
    rng, false_alarms = np.random.default_rng(0), 0
    for _ in range(40):
        losses = {str(k): rng.random(12) for k in range(12)}
        tests = against_best(losses, min(losses, key=lambda name: np.median(losses[name])))
        false_alarms += any(each.verdict for each in tests.values())
    assert false_alarms <= 4 and against_best(losses | {"far": losses["0"] + 1}, "0")["far"].verdict == -1


def test_snapshots_of_moea_framework_are_not_runs(tmp_path):
    entry = "//NFE={}\n//ElapsedTime=0.1\n0.5 0.5 0.5 {} 1.0\n0.5 0.5 0.5 1.0 {}\n#\n"
    body = "".join(entry.format(spent, f, f) for spent, f in ((100, 0.9), (200, 0.5), (100, 0.8), (200, 0.4)))
    path = write(tmp_path / "zdt1.set", "# Problem = ZDT1\n# Variables = 3\n# Objectives = 2\n" + body)
    assert [each.tolist() for each in read_sets(path, ["f1", "f2"])] == [[[f, 1], [1, f]] for f in (0.5, 0.4)]
