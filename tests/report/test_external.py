"""Other tools' fronts, reference fronts, and the hypervolume in the objectives' own units."""

import moocore
import pytest

import distmoea
from tests.helpers import write
from tests.report.test_report import table

ENDS, MIDDLE = "0 1\n1 0\n", "0.5 0.5\n"  # hypervolumes 0.21 and 0.36


@pytest.fixture(scope="module")
def one(tmp_path_factory):
    algorithms = {"ssga": {"evaluations": 20_000}, "nsga2": {}, "spea2": {}, "paes": {}}
    study = {"runs": 4, "evaluations": 200, "algorithms": algorithms, "problems": ["zdt1"]}
    return distmoea.run(study, tmp_path_factory.mktemp("one"), serial=True).folder


@pytest.mark.parametrize(
    ("files", "runs", "passed_over"),
    [
        ({"zdt1.dat": f"{ENDS}\n{MIDDLE}"}, 2, []),
        (
            {"run1_F.csv": ENDS, "run2_F.csv": MIDDLE, "run1_X.csv": "0 0", "times.csv": "0 0"},
            2,
            ["run1_X.csv", "times.csv"],
        ),
        ({"zdt1/a1.txt": ENDS, "zdt1/a2.txt": MIDDLE, "zdt1/costs.txt": "0 0"}, 2, ["zdt1/costs.txt"]),
        ({"ZDT1.2D.0.csv": ENDS, "zdt1_seed1.csv": MIDDLE, "dtlz9-0.csv": "0 0"}, 2, ["dtlz9-0.csv"]),
        (
            {"NSGAII_ZDT1_0.csv": ENDS, "NSGAII_ZDT1_1.csv": MIDDLE, "NSGAII_ZDT2_0.csv": "0 0"},
            2,
            ["NSGAII_ZDT2_0.csv"],
        ),
    ],
)
def test_which_files_are_runs(command, one, tmp_path, files, runs, passed_over):
    for name, text in files.items():
        write(tmp_path / "other" / name, text)
    row = table(command("report", one, "--format", "csv", "--external", "o=other")).query("algorithm == 'o'").iloc[0]
    assert [row.runs, row.worst, row.best] == pytest.approx([runs, 0.21, 0.36])
    listed = command("report", one, "--external", "o=other").out.partition("Other tools' files")[2].splitlines()
    assert [line.split()[0].removeprefix("other/") for line in listed if "passed over" in line] == passed_over
    assert any(line.endswith(("o on zdt1, run 1", "o on zdt1, runs 0 to 1")) for line in listed)


@pytest.mark.parametrize(
    ("files", "message"),
    [(["dtlz9-0.csv"], "no fronts for zdt1"), (["a1.csv", "a2.csv", "b1.csv", "b2.csv"], "keep one")],
)
def test_files_that_may_be_something_else_are_refused(command, one, tmp_path, files, message):
    for name in files:
        write(tmp_path / "other" / name, ENDS)
    assert message in command("report", one, "--external", "o=other").err


@pytest.mark.parametrize("text", ["3 2\n0 1\n0.25 0.5\n1 0\n", "0 1\n0.25 0.5\n1 0\n3 2\n1 1.5\n"])
def test_counts_and_dominated_points_do_not_stretch_a_reference_front(command, one, tmp_path, text):
    write(tmp_path / "fronts/ZDT1.2D.csv", text)
    write(tmp_path / "fronts/ZDT1.3D.csv", "1 1 1")
    flags = ("report", one, "--format", "csv", "--indicators", "hv")
    assert table(command(*flags, "--fronts", "fronts"))["median"].tolist() == table(command(*flags))["median"].tolist()


def test_four_runs_give_no_verdict_on_three_rivals(command, one):
    text = " ".join(command("report", one).out.split())
    assert "win/tie/loss" not in text and " = " not in text and "with 3 rivals, 5 runs of each would do" in text
    assert "1, where 7 are needed" in text


def test_raw_hypervolume_is_in_the_objectives_own_units_and_signs(command, tmp_path):
    problem = distmoea.Problem(lambda x: (100 * x[0], 5 * x[0]), [(0, 1)], {"cost": "min", "life": "max"})
    study = {"runs": 1, "evaluations": 200, "algorithms": ["ssga"], "problems": {"own": problem, "zdt1": {}}}
    results = distmoea.run({**study, "report": {"hv_point": {"own": [200, -1]}}}, "out", serial=True)
    f = results.solutions().query("problem == 'own'")[["cost", "life"]]
    volumes = results.indicators().hv_raw
    assert (
        volumes[0] == pytest.approx(moocore.hypervolume(f.to_numpy(copy=True), ref=[200, -1], maximise=[False, True]))
        and volumes.isna()[1]
    )
    text = " ".join(command("report", "out", "--indicators", "hv_raw", "--hv-point", "zdt1=2,9").out.split())
    assert "Reference point: 200, -1 (own); 2, 9 (zdt1)" in text
    for flag, message in [
        ("own=1", "has 2 objectives"),
        ("onw=1,1", "did you mean 'own'"),
        ("own=a", "PROBLEM=NUMBER"),
    ]:
        assert message in command("report", "out", "--indicators", "hv_raw", "--hv-point", flag).err
