"""`minimize` with a callback, a time limit, Ctrl-C and a bar."""

import itertools
import time

import pytest

from distmoea import InputError, Problem, minimize
from distmoea.algorithms.registry import ALGORITHMS
from tests.problems.test_space import random_search

each_algorithm = pytest.mark.parametrize(
    "name", [*ALGORITHMS, random_search], ids=lambda each: getattr(each, "__name__", each)
)


def line(on_call):
    count = itertools.count(1)
    return Problem(lambda x: on_call(next(count)) or (1 + x[0], 2 - x[0] + x[1]), [(0, 1)] * 2)


def is_sound(result):
    return len(result.x) > 0 and result.f.tolist() == [[1 + a, 2 - a + b] for a, b in result.x]


@each_algorithm
def test_a_callback_sees_the_run_grow_and_stops_it(name):
    seen, enough = [], 20 if name in ("auto", "surrogate") else 500
    result = minimize(
        line(lambda _: None),
        name,
        evaluations=1000,
        seed=1,
        callback=lambda r: seen.append(r) or r.evaluations >= enough,
    )
    counts = [each.evaluations for each in seen]
    assert counts == sorted(set(counts)) and counts[-2] < enough <= counts[-1] == result.evaluations < 1000
    assert result.stop_reason == "callback" and all(map(is_sound, seen))


@pytest.mark.parametrize("name", ["ssga", "portfolio", "microga2"])
def test_a_callback_changes_nothing(name):
    plain, watched = (minimize("zdt1", name, evaluations=900, seed=1, callback=each) for each in (None, lambda _: None))
    assert plain.x.tolist() == watched.x.tolist() and plain.stop_reason == watched.stop_reason


@each_algorithm
def test_time_runs_out_within_a_generation(name, monkeypatch):
    clock = [1.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    result = minimize(line(lambda _: clock.__setitem__(0, clock[0] + 1)), name, evaluations=1000, seed=1, seconds=17.5)
    assert (result.evaluations, result.stop_reason, result.failures) == (18, "seconds", 0) and is_sound(result)


def test_time_runs_out_in_compiled_code():
    result = minimize("zdt1", evaluations=10**11, seconds=0.05)
    assert result.stop_reason == "seconds" and result.evaluations > 0


@each_algorithm
@pytest.mark.parametrize("record", [False, True])
def test_ctrl_c_carries_the_result_so_far(name, record):
    def interrupt(count):
        if count == 24:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        minimize(line(interrupt), name, evaluations=1000, seed=1, record=record)
    result = caught.value.result
    assert result.stop_reason == "interrupted" and is_sound(result)
    assert (~result.history().repeat).sum() == 23 if record else result.evaluations == 23


def test_a_plug_ins_own_setting_of_the_same_name_still_reaches_it():
    def own(problem, evaluate, rng, seconds=1, callback=None):
        callback(seconds)
        evaluate(problem.lower)

    seen = []
    minimize("zdt1", own, seconds=-3, callback=seen.append)
    assert seen == [-3]
    with pytest.raises(InputError, match="seconds: expected"):
        minimize("zdt1", seconds=-3)


def test_the_bar(capsys):
    result = minimize("zdt1", evaluations=500, seed=1, progress=True)
    shown = capsys.readouterr()
    assert not shown.out and f"100% 500 evaluations, 0 failed, {len(result.x)} on the front; best f1 " in shown.err
    with pytest.raises(InputError, match="record=True"):
        result.history()
