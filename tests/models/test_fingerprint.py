"""An edit to whatever a function reaches is refused; running it is no edit."""

import shutil
import subprocess
import sys
import textwrap
import threading
import warnings

import pytest

import distmoea
from tests.helpers import ROOT, write

PRELUDE = "import dataclasses, enum, functools, logging, pathlib, types, numpy as np, pandas as pd\n"
MODEL = "class Model:\n    def __init__(self, k): self.k = k\n"


@pytest.fixture
def cell(tmp_path):
    """Runs code as a notebook does: from a file of its own, in globals that last."""
    names, count = {"__name__": "__main__"}, iter(range(100))

    def run(code):
        path = write(tmp_path / f"cell{next(count)}.py", PRELUDE + textwrap.dedent(code))
        exec(compile(path.read_text(), path, "exec"), names)
        return names.get("f")

    return run


def study(function, out, **flags):
    problems = {"own": distmoea.Problem(function, [(0, 1)])}
    return distmoea.run(
        {"runs": 1, "evaluations": 10, "algorithms": ["paes"], "problems": problems}, out, serial=True, **flags
    )


@pytest.mark.parametrize(
    "code",
    [
        "cfg = {'k': K}\nf = lambda x: (x[0], cfg['k'])",
        "cfg = {1: [2, {'deep': K}]}\nf = lambda x: (x[0], cfg[1][1]['deep'])",
        "ks = [1, K]\nf = lambda x: (x[0], ks[1])",
        "ks = {K, 7}\nf = lambda x: (x[0], sum(ks))",
        "cfg = types.SimpleNamespace(k=K)\nf = lambda x: (x[0], cfg.k)",
        "@dataclasses.dataclass(slots=True)\nclass C:\n    k: int = K\ncfg = C()\nf = lambda x: (x[0], cfg.k)",
        "class C:\n    k = K\nf = lambda x: (x[0], C.k)",
        "class C(enum.Enum):\n    A = K\nf = lambda x: (x[0], C.A.value)",
        MODEL + "    def evaluate(self, x): return x[0], self.k\nf = Model(K).evaluate",
        "class M:\n    def g(self): return K\n    def __call__(self, x): return x[0], self.g()\nf = M()",
        "class M:\n    @property\n    def g(self): return K\n"
        "class N(M):\n    def __call__(self, x): return x[0], self.g\nf = N()",
        "class M:\n    def __init__(self): self.k = K\nf = lambda x: (x[0], M().k)",
        "k = K\nf = lambda x: [v + k for v in (x[0], 0)]",
        "def f(x, *, k=K): return x[0], k",
        "f = functools.partial(lambda x, cfg: (x[0], cfg['k']), cfg={'k': K})",
        "@functools.cache\ndef g(): return K\nf = lambda x: (x[0], g())",
        "t = pd.DataFrame({'a': [1, K], 'b': ['u', 'v']})\nf = lambda x: (x[0], t.a[1])",
        "from scipy.interpolate import CubicSpline\ng = CubicSpline([0, 1], [0, K])\nf = lambda x: (x[0], g(x[0]))",
        "g = np.vectorize(lambda v: v + K)\nf = lambda x: (x[0], g(x[0]))",
        "m = types.ModuleType('settings_of_mine'); m.k = K\nf = lambda x: (x[0], m.k)",
        "cfg = {'k': K, 'calls': 0}\ndef f(x):\n    cfg['calls'] += 1\n    return x[0], cfg['k']",
        "cfg = {'k': K}\ndef f(x):\n    for name in ['width']: cfg[name] = x[0]\n    return cfg['width'], cfg['k']",
    ],
    ids=range(22),
)
def test_an_edit_is_refused_and_the_same_cell_is_not(cell, tmp_path, code):
    out, function = tmp_path / "out", cell(code.replace("K", "0"))
    first = study(function, out).runs().seconds[0]
    with warnings.catch_warnings(action="error"):
        assert (
            study(function, out).runs().seconds[0]
            == study(cell(code.replace("K", "0")), out).runs().seconds[0]
            == first
        )
    edited = cell(code.replace("K", "100"))
    with pytest.raises(distmoea.InputError, match=r"its code or data has changed.*--redo.*--keep"):
        study(edited, out)
    assert study(edited, out, redo=True).runs().seconds[0] != first


STATEFUL = """
log, cache, calls, rng, logger = [], {}, 0, np.random.default_rng(1), logging.getLogger("mine")
cfg, words = {"k": 0}, {"a", "b", "c"}
class Model:
    def __init__(self): self.count, self.seen, self.mesh = 0, set(), None
    def __call__(self, x):
        global calls
        calls += 1
        self.count += 1
        self.seen.add(x[0])
        log.append(x)
        logger.debug("at %s", x)
        cache[x.tobytes()] = x[0], cfg["k"] + len(words)
        if lazy:
            self.mesh, self.last = np.ones(3), rng.random()
        return cache[x.tobytes()]
    def plot(self): return results
f = Model()
"""


@pytest.mark.parametrize("lazy", [False, True])
def test_logs_caches_and_counters_are_no_edit(cell, tmp_path, lazy):
    function = cell(f"lazy = {lazy}\n{STATEFUL}")
    for out in "aba":
        study(function, tmp_path / out)
        cell("results = 1" if lazy else "f(np.array([0.123]))")
    cell("cfg['k'] = 100")
    with pytest.raises(distmoea.InputError, match="has changed"):
        study(function, tmp_path / "a")
    study(function, tmp_path / "a", keep=True)
    study(cell(STATEFUL.replace('"k": 0', '"k": 100')), tmp_path / "a")


def test_a_script_resumes_in_a_new_process_until_a_module_beside_it_is_edited(tmp_path):
    ending = """
def g(x):
    import helper
    return f(x)[0], helper.K
import distmoea
problems = {"own": distmoea.Problem(g, [(0, 1)])}
distmoea.run({"runs": 1, "evaluations": 10, "algorithms": ["paes"], "problems": problems}, "out", serial=True)"""
    script, errors = write(tmp_path / "script.py", f"{PRELUDE}lazy = True{STATEFUL}{ending}"), []
    for value in (1, 1, 22):
        write(tmp_path / "helper.py", f"K = {value}")
        errors.append(subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True).stderr)
    assert errors[1] == "1 of 1 runs done\n" and "has changed" in errors[2]


def test_what_cannot_be_hashed_is_named_whenever_runs_are_reused(tmp_path):
    licence = threading.Lock()

    def function(x):
        with licence:
            return x[0], -x[0]

    with warnings.catch_warnings(record=True, action="default") as said:
        counts = [study(function, tmp_path) and len(said) for _ in range(3)]
    assert counts == [0, 1, 2] and "an edit to licence (a lock) would not be noticed" in str(said[0].message)


def test_an_edited_plug_in_is_refused(cell, tmp_path):
    def run(code):
        search = cell(f"cfg = [{code}]\ndef f(problem, evaluate, rng): evaluate(problem.upper * cfg[0])")
        distmoea.run({"runs": 1, "algorithms": {"own": search}, "problems": ["zdt1"]}, tmp_path, serial=True)

    run(0.5)
    run(0.5)
    with pytest.raises(distmoea.InputError, match=r"algorithms\.own: its code"):
        run(0.6)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="format 1 hashed the bytecode of Python 3.11")
def test_functions_stored_in_format_1_resume_and_are_then_watched(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format-1-objects", tmp_path / "old")
    before, names = distmoea.load(folder / "results").runs().seconds.tolist(), {"__name__": "__main__"}
    exec(compile((folder / "script.txt").read_text(), "script", "exec"), names)
    assert distmoea.run(names["study"], folder / "results", serial=True).runs().seconds.tolist() == before
    names["cfg"]["k"] = 100
    with pytest.raises(distmoea.InputError, match="has changed"):
        distmoea.run(names["study"], folder / "results", serial=True)
