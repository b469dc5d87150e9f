"""The experiment file: what it means, and what is refused before anything starts."""

import pytest

from distmoea.experiment.reader import read_experiment
from distmoea.trial.setup import run_seed
from tests.helpers import ROOT, bits, write

PLAIN = """runs = 2
evaluations = 300
problems = ["zdt1", "dtlz2"]
[algorithms]
ssga = {}
mine = { use = "ssga", init = "lhs" }
"""
SHOUTED = PLAIN.upper().replace("MINE", "mine")
BASE = 'problems = ["zdt1"]\nalgorithms = ["ssga"]\n'
ON_ZDT1 = 'problems = ["zdt1"]\n[algorithms]\n'
BY_SSGA = 'algorithms = ["ssga"]\n[problems]\n'


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        SHOUTED.encode(),
        PLAIN.replace("300", "3e2").encode(),
    ],
    ids=["bom", "crlf", "utf-16", "utf-16 without a mark", "capitals", "exponent"],
)
def test_other_ways_to_save_it_give_the_same_runs(command, tmp_path, content):
    (tmp_path / "a.toml").write_text(PLAIN)
    (tmp_path / "b.toml").write_bytes(content)
    assert [command("run", name, "--serial").status for name in ("a.toml", "b.toml")] == [0, 0]
    assert bits("results/a") == bits("results/b")


def test_a_label_in_another_case_is_the_same_label(command, tmp_path):
    command("run", write(tmp_path / "a.toml", PLAIN), "--serial")
    assert "(0 new)" in command("run", write(tmp_path / "a.toml", PLAIN.upper()), "--serial", "--problems", "Zdt1").out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rnus = 3\n" + BASE, ["'rnus'", "did you mean 'runs'"]),
        ('runs = "3"\n' + BASE, ["runs", "whole number", "'3'"]),
        ("runs = true\n" + BASE, ["runs", "whole number"]),
        ("runs = 0\n" + BASE, ["runs", "greater than or equal to 1"]),
        ("runs = 1_000_000_000\n" + BASE, ["runs", "1000000"]),
        ("seed = -1\n" + BASE, ["seed"]),
        ("runs = 1\nRuns = 2\n" + BASE, ["twice"]),
        ("evaluations = 50\n" + BASE, ["ssga", "evaluations", "at least 100"]),
        ('problems = ["zdt7"]\nalgorithms = ["ssga"]', ["problems.zdt7", "did you mean 'zdt"]),
        ('problems = ["zdt1", "ZDT1"]\nalgorithms = ["ssga"]', ["twice"]),
        ('problems = "zdt1"\nalgorithms = ["ssga"]', ["problems", '["zdt1"]']),
        ('algorithms = ["ssga"]', ["problems", "nothing"]),
        ("problems = [zdt1]", ["line 1", "quotes"]),
        (ON_ZDT1 + "nsga-ii = {}", ["did you mean 'nsga2'"]),
        (ON_ZDT1 + "ssga = {}\nruns = 5", ["runs", "above the first"]),
        (ON_ZDT1 + 'ssga = { inti = "lhs" }', ["algorithms.ssga", "did you mean 'init'"]),
        (ON_ZDT1 + 'ssga = { init = "lsh" }', ["init", "did you mean 'lhs'"]),
        (ON_ZDT1 + "ssga = { evaluation = 500 }", ["did you mean 'evaluations'"]),
        (ON_ZDT1 + "ssga = { archive_size = 1e9 }", ["archive_size", "20000"]),
        (ON_ZDT1 + "ssga = { min_archive_size = 200 }", ["min_archive_size", "at most"]),
        (ON_ZDT1 + "nsga2 = { crossover_rate = 1.5 }", ["crossover_rate", "1.5"]),
        (ON_ZDT1 + "nsga2 = { crossover_rate = nan }", ["crossover_rate"]),
        (ON_ZDT1 + 'ssga = {}\nnsga2 = { evaluations = { match = "sga" } }', ["match", "did you mean 'ssga'"]),
        (ON_ZDT1 + 'nsga2 = { evaluations = { match = "nsga2" } }', ["itself matched"]),
        (BY_SSGA + 'a = { use = "dtlz2", objetives = 5 }', ["problems.a", "did you mean 'objectives'"]),
        (BY_SSGA + 'a = { use = "mine.py:problm" }', ["did you mean 'problem'"]),
        (BY_SSGA + 'a = { use = "mien.py:problem" }', ["did you mean 'mine.py'"]),
        (BY_SSGA + 'a = { use = "mine.py" }', ["mine.py:problem"]),
        (BY_SSGA + 'a = { use = "broken.py:problem" }', ["NameError", "broken.py", "line 1"]),
        (BY_SSGA + 'a = { use = "mine.py:f" }', ["bounds"]),
        (BY_SSGA + 'a = { use = "mine.py:f", bounds = [[1, 0]] }', ["problems.a", "bounds", "reversed"]),
        (BY_SSGA + 'a = { use = "mine.py:f", bounds = { w = [0, inf] } }', ["w", "finite"]),
        (BY_SSGA + 'a = { use = "mine.py:problem", files = ["gone.csv"] }', ["gone.csv"]),
        (BY_SSGA + 'a = { command = "sim --fast", bounds = [[0, 1]] }', ["list of strings"]),
        (BY_SSGA + 'a = { command = ["no-such-program"], bounds = [[0, 1]] }', ["not an executable"]),
        (BASE + '[report]\nindicators = ["igd_pls"]', ["report", "did you mean"]),
        (BASE + "[reprot]", ["did you mean 'report'"]),
        (BASE + '[report]\npublished = "gone.csv"', ["gone.csv"]),
    ],
)
def test_mistakes_get_one_message_and_start_nothing(command, tmp_path, text, words):
    write(tmp_path / "mine.py", "import distmoea\nf = lambda x: (x[0], -x[0])\nproblem = distmoea.Problem(f, [(0, 1)])")
    write(tmp_path / "broken.py", "problem = undefined")
    status, out, err = command("run", write(tmp_path / "study.toml", text).name)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert all(word in err for word in ["study.toml", *words]), err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--algorithms", "sga"], "did you mean 'ssga'"),
        (["--runs", "0"], "--runs"),
        (["--workers", "0"], "--workers"),
        (["--serial", "--workers", "2"], "drop one"),
        (["--address", "http://127.0.0.1:8265"], "distmoea submit"),
        (["--out", "study.toml"], "cannot be written"),
    ],
)
def test_bad_flags(command, tmp_path, flags, message):
    status, _, err = command("run", write(tmp_path / "study.toml", BASE), *flags)
    assert status == 2 and message in err


def test_unreadable_files(command, tmp_path):
    assert "cannot be read" in command("run", "gone.toml").err
    (tmp_path / "old.toml").write_bytes(BASE.encode() + b"name = 'caf\xe9'")
    assert "line 3" in command("run", "old.toml").err


def test_whose_budget_wins():
    study = {
        "algorithms": {"ssga": {}, "nsga2": {"evaluations": 300}, "microga2": {}},
        "problems": {"zdt1": {}, "zdt2": {"evaluations": 400}},
    }
    assert [read_experiment(study).budget(pair) for pair in read_experiment(study).pairs] == [
        25_000,
        400,
        300,
        300,
        900_000,
        400,
    ]
    assert read_experiment({**study, "evaluations": 500}).budget(("microga2", "zdt1")) == 500


def test_a_name_cannot_lead_out_of_the_results_folder():
    out = read_experiment({"name": "../../x", "algorithms": ["ssga"], "problems": ["zdt1"]}).default_out
    assert out.count("/") == 1 and ".." not in out


def test_seeds_are_pinned_and_distinct():
    assert run_seed(1, "ssga", "dtlz1", 0) == 1005900957532731
    assert len({run_seed(s, a, p, r) for s in (1, 2) for a, p in (("ab", "c"), ("a", "bc")) for r in range(50)}) == 200


@pytest.mark.parametrize("file", sorted(ROOT.glob("experiments/*.toml")), ids=lambda path: path.name)
def test_the_shipped_studies_run(command, file):
    problems = list(read_experiment(file).problems)
    some = ",".join(problems[:: 1 + len(problems) // 10])
    assert command("run", file, "--serial", "--runs", 1, "--problems", some, "--out", "out").status == 0
    assert "0 failed, 0 infeasible, 0 missing" in command("report", "out").out


def test_list_shows_names_and_settings(command):
    assert all(word in command("list").out for word in ("microga2", "islands = 3", "welded_beam", "igd_plus"))
