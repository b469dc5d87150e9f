"""A number is taken from a log only where the text has one meaning."""

import json
import math
import random
import time

import pytest

from distmoea.files.numbers import readings, shortened
from distmoea.models.command.named_outputs import checked_patterns
from distmoea.models.command.printed import Printed
from distmoea.problems.problem import Problem, formulation_of


@pytest.fixture
def read(tmp_path):
    def read(text, names=("cost", "mass"), patterns=None):
        problem = Problem(sum, [(0, 1)], list(names[:2]), extras=names[2:])
        (tmp_path / "log").write_text(text)
        signature = formulation_of(problem).model.signature
        return Printed({"log": tmp_path / "log"}, signature, checked_patterns(patterns or {})).answer({})

    return read


RIGHT = [
    *(
        "mass = 12 kg",
        "MASS: 12",
        "mass=12kg",
        "mass [kg] ....... = 12.",
        "mass := 1.2D+01",
        "mass = 12,0",
        "mass = [12]",
    ),
    *("mass = 12 mm2", "mass = 12 m", "mass = 12 kg/m^3", "mass = 12%", "mass = 12 +/- 0.3", "mass = 12 ± 0.3"),
    *(
        "mass = 12 (3 iterations)",
        "mass = 12, 7 iterations",
        "mass = 12 at 3 Hz",
        "mass = 12 after 7 steps",
        "mass = 12 K",
    ),
    *("[INFO] mass = 12", "2026-01-02 10:11:12,345 - solver - INFO - mass = 12", "INFO mass = 12", "solver: mass = 12"),
    *("# mass = 12", "Final mass = 12", "iter 5 mass = 12", "life = 4 cycles mass = 12", "a=1;mass=12;b=2"),
    "mass = 9\nmass = 11 kg\nmass = 12 kg",
    "mass = 9\n10:11:12 INFO mass = 12 (converged)",
    "  iter 9: mass = 9\n iter 10: mass = 11\nfinal mass = 12",
    "iter 1: mass = 9\niter 2: mass = 12",
    "lumped mass = 0.2\nmass = 12",
    "mass: unknown\nmass = 12\nComputing mass: done\nRead 40 mass elements",
    "mass = 12\nbiomass = 3\nhalf-mass = 4\nmass_total = 5\nwing.mass = 6\nmass flow = 7",
    *("12 mass", "result: 12 mass 7 iterations", "12 mass [kg]\nStep 2 mass matrix freed"),
    *('{"mass": 12, "parts": {"mass": 3}}', '{"parts": [{"mass": 3}],\n "mass":\n 12}', "{'mass': 12}"),
    *('{"results": {"mass": 12}}', '{"mass": 9}\n{"mass": 12, "note": "mass = 3"}', '"mass": 12,'),
    *("mass = 12\n500 3", "iter,mass\n1,9\n2,12", "| mass (kg) | life |\n|---|---|\n| 12 | 4 |"),
    "mass = 12\n" + "filler line\n" * 20_000,
]
REFUSED = [
    *(
        "Read 40 mass elements",
        "40 mass elements",
        "lumped mass = 0.2",
        "cost/mass = 4",
        "cost * mass = 4",
        "mass[2] = 3",
    ),
    *(
        '{"mass": [1,5]}',
        '{"parts": [{"mass": 3}, {"mass": 4}]}',
        '{"mass": 12',
        '{"a": {"mass": 3}, "b": {"mass": 4}}',
    ),
    *("mass = 12\nmass = diverged", "mass = 12\nmass =", "mass = diverged\n500 3", "part,mass\n1,3\n2,4"),
    *(
        f"mass = {each}"
        for each in ("12 500", "1.5 E+03", "1.5*10**3", "1.5 x 10^3", "1.5\u00d710\u00b3", "1/8", "4.7k")
    ),
    *(
        f"mass = {each}"
        for each in ("01:30", "3+4j", "3 - 4i", "4,700", "1.5e", "1.5+03", "0x1F", "12_500", "4k7", "10²")
    ),
    *(f"mass = {each}" for each in ("1, 5", "1,2,3", "3 to 5", "1 h 30 min", "4.7 meg", "2 million", "1.2.3", "(3,4)")),
    *("mass = 12-", "mass = 1½", "mass = <0.1", "mass = 2026-01-02", "Read mass matrix\n1 2 3"),
]
CONFLICTS = [
    *("lumped mass = 0.2", "Iterations needed for mass: 7", "wing: mass = 3", "mass (lumped) = 0.2", "  mass: 3"),
    *("mass = 0.2 for element 7", "WARNING: mass = 0.2", "Element 7 mass = 3", "mass = 26 lb", "40 mass"),
]


@pytest.mark.parametrize("log", RIGHT, ids=lambda log: log[:50])
def test_what_has_one_meaning_is_read(read, log):
    answer = read(f"cost = 3\n{log}\n")
    assert (answer.failure, answer.outputs) == (None, [3, 12])


@pytest.mark.parametrize("log", REFUSED)
def test_what_has_not_fails_with_its_text(read, log):
    answer = read(f"cost = 3\n{log}\n")
    assert math.isnan(answer.outputs[1]) and "patterns" in answer.failure
    assert any(line in answer.failure for line in log.split("\n"))


@pytest.mark.parametrize("later", CONFLICTS)
def test_two_lines_that_differ_are_both_quoted(read, later):
    failure = read(f"cost = 3\nmass = 12 kg\n{later}\n").failure
    assert "'mass = 12 kg'" in failure and later.strip() in failure and "patterns" in failure


@pytest.mark.parametrize(
    "log",
    [
        "mass,cost\n12,3",
        "mass cost\n12 3",
        "# mass; cost\n12,0; 3,0",
        "mass,cost\n1,1\n12,3\ndone",
        "3 12",
        "cost=3, mass=12",
    ],
)
def test_headers_and_bare_lines(read, log):
    assert read(log).outputs == [3, 12]


def test_grouped_numbers_and_no_numbers(read):
    assert read("mass = 1.250,75\ncost (h) : 10,000.0.").outputs == [1e4, 1250.75]
    for word in ("nan", "******", "null", "1.#QNAN"):
        assert math.isnan(read(f"cost = 3\nmass = 12\nmass = {word}\n1 2").outputs[1])
    assert readings("10²") == readings("1_0") == [] and readings("0.1234-105") == [0.1234e-105]


def test_names_that_hold_others_and_patterns(read):
    log = "total power = 7 W\npower = 2\ntotal  power = 8 W\nv(out) = -1\nM = 1\nm = 2\nsum 3 4"
    names = ("power", "total power", "v(out)", "M", "m", "sum")
    assert read(log, names, {"sum": r"^sum \d (\S+)"}).outputs == [2, 8, -1, 1, 2, 4]
    assert "differ" in read("cost = 3\nm = 2\nM = 1", ("cost", "m")).failure
    for log, pattern in (("m 4.7k", r"m (\S+)"), ("m 1.5e3", r"m ([\d.]+)")):
        assert log in read(f"cost = 3\n{log}", patterns={"mass": pattern}).failure


def test_undeclared_outputs_are_read_by_the_same_rules(read):
    log = 'cost = 3 EUR sag = 1\nmass = 12\nTip speed [m/s]: 4\ntime = 01:30\n{"life": 5, "name": "a"}\nINFO gap: 2'
    assert read(log).others == {"sag": 1, "Tip speed": 4, "life": 5, "gap": 2}
    assert read("mass,life,cost\n12,5,3").others == {"life": 5}


SPELLINGS = [repr, "{:.17e}".format, lambda v: f"{v:.17E}".replace("E", "D"), "{:+.17g}".format]
ODD_SPELLINGS = [lambda v: repr(v).replace(".", ","), lambda v: f"{v:,}", lambda v: f"{v:,}".replace(",", " ")]
LAYOUTS = [
    lambda v: "\n".join(f"{name} = {text}" for name, text in v.items()),
    lambda v: "\n".join(f"12:00:01 [INFO] {name.title()} [kg]: {text}" for name, text in v.items()),
    lambda v: "; ".join(f"{name}={text} kg" for name, text in v.items()),
    lambda v: "\n".join(f"{text} {name}" for name, text in v.items()),
    lambda v: "\t".join(v) + "\n" + "\t".join(v.values()) + "\nend",
    lambda v: json.dumps({**v, "parts": {"mass": 3}}, indent=1),
]
DECOYS = [
    *(
        "lumped {name} = {n}",
        "Iterations needed for {name}: {n}",
        "Read {n} {name} elements",
        "{n} {n}",
        "max_{name} = {n}",
    ),
    *(
        "{name} flow = {n}",
        "part {n}: {name} = {n}",
        "{name} (old) = {n}",
        "Assembling the {name} matrix",
        "{name}[{n}] = {n}",
    ),
    *('{{"input": {{"{name}": {n}}}}}', "    {name}: {n}", "{name} = {n} in cell {n}", "", "step {n} of {n}"),
]


def test_among_decoys_the_value_is_right_or_there_is_none(read):
    rng, right = random.Random(22), 0
    for _ in range(1_500):
        values = {
            name: round(rng.uniform(-1, 1) * 10 ** rng.randint(-3, 6), rng.randint(4, 9)) for name in ("mass", "cost")
        }
        spelling = rng.choice(SPELLINGS + ODD_SPELLINGS)
        lines = [rng.choice(DECOYS).format(name=rng.choice([*values]), n=rng.randint(1, 99)) for _ in range(3)]
        lines.insert(rng.randint(0, 3), rng.choice(LAYOUTS)({name: spelling(each) for name, each in values.items()}))
        answer = read(log := "\n".join(lines))
        if answer.failure is None and (
            spelling in SPELLINGS or not any(c == " " for v in values.values() for c in spelling(v))
        ):
            assert answer.outputs == [values["cost"], values["mass"]], log
            right += 1
    assert right > 400


@pytest.mark.parametrize(
    "filler", ["iter 1: mass = 12\n", "mass ", "mass = 12 ", "1", " ", '{"a": [', "mass,life\n", "\n"]
)
def test_long_logs_and_lines_are_not_read_again_and_again(read, filler):
    began = time.process_time()
    answer = read("cost = 3\n" + filler * (400_000 // len(filler)) + "\nend: mass = 12\n")
    assert answer.outputs[0] == 3 and time.process_time() - began < 60  # a quadratic reader takes hours


def test_numbers_are_written_in_twenty_characters():
    rng = random.Random(1)
    for number in (rng.uniform(-1, 1) * 10.0 ** rng.randint(-200, 200) for _ in range(2_000)):
        assert len(repr(shortened(number))) <= 20 and shortened(number) == pytest.approx(number, rel=1e-12, abs=0)
