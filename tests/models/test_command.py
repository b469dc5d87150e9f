"""Templates, named outputs, kept folders and `distmoea try`."""

import re
from pathlib import Path

import pytest

import distmoea
from distmoea.models.command.templates import fill_file
from tests.helpers import write
from tests.simulators import calls, program_study


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_template_keeps_its_encoding_line_ends_and_other_braces(encoding):
    text = "Größe {w:8.3f}|{n:3d}|{m:>6}\r\n{{w}} {other} {} {m}\r{on}\n"
    filled = fill_file(text.encode(encoding), {"w": 1.5, "n": 7, "m": "{w}é", "on": True})
    assert filled == "Größe    1.500|  7|  {w}é\r\n{1.5} {other} {} {w}é\rtrue\n".encode(encoding)


DECK = """
evaluations = 12
[problems.deck]
command = ["cat", "in/deck.txt"]
templates = ["in/deck.txt"]
space = { w = [1, 2], m = { choices = ["a b; touch hacked", "$(touch hacked)"] } }
objectives = ["mass", "life"]
"""


def test_values_stay_text_and_all_folders_can_be_kept(command, tmp_path):
    write(tmp_path / "in/deck.txt", "{m}\nmass = {w}\nlife = -{w}\n")
    assert command("run", write(tmp_path / "s.toml", DECK + 'keep = "all"'), "--serial", "--out", "out").status == 0
    for row in distmoea.load("out").evaluations().itertuples():
        folder = Path(f"out/kept/deck/auto/run-0/evaluation-{row.evaluation}")
        assert (
            (folder / "in/deck.txt").read_text()
            == (folder / "stdout.log").read_text()
            == f"{row.m}\nmass = {row.w}\nlife = -{row.w}\n"
        )
    assert row.evaluation == 11 and not list(tmp_path.rglob("hacked"))
    write(tmp_path / "in/deck.txt", "mass = {w}\nlife = 1\n")
    assert "code or data has changed" in command("run", "s.toml", "--serial", "--out", "out").err


def test_the_first_failure_is_told_with_its_folder_and_only_failed_ones_are_kept(command, tmp_path):
    done = command("run", program_study(tmp_path), "--serial", "--out", "out")
    failed = distmoea.load("out").evaluations().query("status == 'failed' and not repeat")
    assert (
        {int(path.name[11:]) for path in Path("out/kept/part/nsga2/run-0").iterdir()} == set(failed.evaluation) != set()
    )
    assert done.err.count("First failed evaluation") == 1 and "status 3\ndiverged" in done.err
    assert Path(re.search("Its folder is kept: (.*)", done.err)[1], "stderr.log").read_text() == "diverged\n"
    assert re.search(r"part: 120 evaluations, \d+ failed; best cost \S+, life", done.err)


def test_a_folder_is_kept_after_a_timeout(command, tmp_path):
    write(tmp_path / "hold", "0")
    done = command("try", program_study(tmp_path, extra="timeout = 0.3"))
    assert done.status == 1 and "Raise `timeout`" in done.err and Path(done.out.split()[-1], "input.json").exists()


def test_try_shows_the_command_and_the_values(command, tmp_path):
    study = program_study(tmp_path, extra='start = [{ a = 0.25, b = 0.5 }]\n        constraints = { cost = "<= 0.1" }')
    done = command("try", study, "--set", "B=1")
    assert (done.status, done.err, calls(tmp_path)) == (0, "", ["0.25 1.0"])
    assert (
        "solve.sh 0.25 1.0" in done.out
        and "life = -0.75 (maximised), from standard output, line 3: 'Life: -0.75 h'" in done.out
    )
    assert "misses <= 0.1" in done.out and "Normal termination" in Path(done.out.split()[-1], "stdout.log").read_text()
    for setting, message in [("a=2", "from 0 to 1"), ("c=1", "unknown variable"), ("a", "NAME=VALUE")]:
        assert (done := command("try", study, "--set", setting)).status == 2 and message in done.err


def test_try_shows_the_lines_that_it_passed_over(command, tmp_path):
    write(tmp_path / "in/deck.txt", "{m}\nlumped mass = 0.2\nmass = {w}\nlife = 3\nsag = 4\n")
    out = command("try", write(tmp_path / "s.toml", DECK)).out
    assert "Passed over:\n  mass: standard output, line 2: 'lumped mass = 0.2'" in out and "sag = 4" in out


def test_try_names_a_missing_output_and_a_variable_that_goes_nowhere(command, tmp_path):
    write(tmp_path / "in/deck.txt", "{M}\nmass = {w}\nlifetime = 3\nthe end\n")
    done = command("try", write(tmp_path / "s.toml", DECK))
    assert done.status == 1 and "no value for life" in done.err and "the end" in done.err and "patterns" in done.err
    assert "Should {M} be {m}?" in done.err and "mass = 1.5" in done.out
    assert command("try", write(tmp_path / "s.toml", DECK + r"patterns = { life = 'time = (\S+)' }")).status == 0


@pytest.mark.parametrize(
    ("deck", "extra", "message"),
    [
        ("{w:d}", "", "templates: in/deck.txt: {w:d} cannot show"),
        ("", "patterns = { life = 'life' }", "has no group"),
        ("", "patterns = { life = '(' }", "not a regular expression"),
        ("", "patterns = { lief = '(.)' }", "did you mean 'life'"),
        ("", 'keep = "some"', "Expected one of: none, failed, all"),
        ("", 'start = "nowhere.csv"', "cannot be read"),
        ("", 'order = "arrival"\nrecord = false', "remove `record = false`"),
        (None, "", "templates: there is no file"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(command, tmp_path, deck, extra, message):
    if deck is not None:
        write(tmp_path / "in/deck.txt", deck)
    done = command("run", write(tmp_path / "s.toml", DECK + extra), "--serial")
    assert done.status == 2 and message in done.err and not Path("results").exists()


def test_large_inputs_are_not_kept_again_and_again(command, tmp_path):
    for name in ("meshes/large", "meshes/small", "restart"):
        write(tmp_path / name, "0" * (10 if "small" in name else 2_000_000))
    text = 'problems.p = { command = ["sh", "-c", "echo >>restart"], files = ["meshes", "restart"], bounds = [[0, 1]] }'
    folder = Path(command("try", write(tmp_path / "s.toml", text)).out.split()[-1])
    assert (folder / "too-large-to-keep.txt").read_text() == "meshes/large"
    assert (folder / "restart").exists() and (folder / "meshes/small").exists()
