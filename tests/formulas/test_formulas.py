import math
import pickle
import random

import numpy as np
import pytest

from distmoea import InputError
from distmoea.formulas.operations import NoValue
from distmoea.formulas.system import Formulas
from distmoea.space.space import Space
from tests.fuzzing import check_formula, mutated

SPACE = Space.read(
    None,
    (),
    {
        "a": (-3, 3),
        "b": (0, 5),
        "n": {"range": (0, 9), "step": 1},
        "kind": {"choices": ["plain", "ribbed", 3]},
        "coated": {"choices": [True, False]},
    },
)
POINT = np.array([-1.5, 2.0, 4, 1, 0])
COLUMNS = {
    "u": [1.0, -4.0, 2.0],
    "id": [10.0, 11.0, 12.0],
    "one": [7.0],
    "two": [1.0, 2.0],
    "yield": [3.0],
    "\xb5": [5.0],
}


def value(text, **others):
    formulas = Formulas({"it": text, **others}, SPACE.operands, list(COLUMNS))
    if "it" in formulas.of_variables:
        return formulas.handed_over(("it",), POINT[None])["it"].item()
    return formulas.from_columns(POINT, lambda name: np.array(COLUMNS[name]))["it"]


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "-a ** 2 + b % 1.5": -1.75,
        "2 * n + 1": 9,
        "n / 2": 2.0,
        "0 < b < 3 and not a > 0": True,
        "kind == 'ribbed' and coated": True,
        "kind in ('plain', 3) or coated == false": False,
        "n if kind != 3 else 0": 4,
        "hypot(3, n) + atan2(0, 1) + min(a, b, n) + log10(100)": 5.5,
        "max(abs(u))": 4.0,
        "sum(u[id > 10]) + u[0] + u[-1]": 1.0,
        "count(u) + count(u > 0) + count(u[u > 5])": 5.0,
        "mean(u * one)": -7 / 3,
        "max(u[id > 99]) if count(id > 99) else pi": math.pi,
        "u[n - 3] * yield * \xb5": -60.0,
        "+".join(["b"] * 900): 1800.0,
    }.items(),
    ids=lambda each: str(each)[:30],
)
def test_values_and_their_types(text, expected):
    found = value(text)
    assert found == pytest.approx(expected) and type(found) is type(expected)


def test_formulas_use_each_other_in_any_order_and_may_be_columns_on_the_way():
    assert value("max(size[late]) * half", size="abs(u)", late="id > 11", half="b / 4") == 1.0


@pytest.mark.parametrize(
    ("text", "why"),
    {
        "u": "3 rows",
        "max(u + two)": "different lengths",
        "max(u[id > 99])": "max of no rows",
        "u[3]": "item 3 of 3",
        "one / 0": "inf",
        "1 if sqrt(-one) > 0 else 2": "nan",
        "sqrt(-one) ** 0": "nan",
        "one * 9 ** 9 ** 9 ** 9": "nan|inf",
        "sum(u[two > 0])": "by a test of 2 rows",
    }.items(),
)
def test_what_is_not_one_finite_number_says_why(text, why):
    with pytest.raises(NoValue, match=f"the formula it .*({why})"):
        raise value(text)


@pytest.mark.parametrize(
    ("text", "message"),
    {
        "__import__('os').system('true')": "character 1 .* no dots",
        "b + open('x')": "character 5 .* not a function",
        "[x for x in u]": "character",
        "(lambda: 1)()": "character",
        "a ^ 2": r"with \*\*",
        "2a": r"write \*",
        "a = 2": "==",
        "1,5 * a": "decimal points",
        "a # + b": "remove the '#'",
        "'x' * 9 ** 9": "not a finite number",
        "1" + "0" * 400: "not a finite number",
        "u[1:]": "by a test",
        "sqr(a)": "did you mean 'sqrt'",
        "log(a, 2)": "one argument",
        "max(u, key=abs)": "without names",
        "kind == 'ribed'": "did you mean 'ribbed'",
        "kind == ribbed": "in quotes",
        "kind * 2": "is text",
        "2is+a": "write == or !=",
        "it + 1": "it uses it, which is a cycle",
        "-" * 5000 + "1": "deeply",
        "(" * 300 + "1" + ")" * 300: "character|deeply",
        "a+" * 6000 + "a": "the most is",
        "": "expected arithmetic",
    }.items(),
    ids=lambda each: each[:20],
)
def test_anything_else_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        value(text)


def test_nested_chains_of_comparisons_do_not_take_exponential_time():
    text = "0 < (" * 50 + "b" + ") < 3" * 50
    assert check_formula(text.replace("b", "a").encode()) and value(text) == 1


def arithmetic(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["a", "b", "n", "2", "0.5", "coated"])
    forms = [
        "({} + {})",
        "({} - {})",
        "{} * {}",
        "({} / {})",
        "({} % {})",
        "abs({})",
        "(-{})",
        "max({}, {})",
        "sin({})",
    ]
    forms += ["hypot({}, {})", "min({}, {}, {})", "cos({})"]
    forms += ["({} < {} <= {})", "({} and {})", "({} or {})", "(not {})", "({} if {} else {})", "({}) ** 2"]
    return rng.choice(forms).format(*(arithmetic(rng, depth - 1) for _ in range(3)))


def test_random_arithmetic_equals_pythons_for_one_point_and_for_many():
    rng, compared = random.Random(1), 0
    codes = SPACE.random_codes(9, np.random.default_rng(1))
    for text in (arithmetic(rng, 4) for _ in range(300)):
        formulas = pickle.loads(pickle.dumps(Formulas({"it": text}, SPACE.operands)))
        together = formulas.at_points(("it",), codes, {})["it"][:, 0]
        for row, found in zip(codes, together):
            assert np.array_equal(formulas.at_points(("it",), row[None], {})["it"][0, 0], found, equal_nan=True)
            formulas.at_one_point(("it",), row, numbers := {})
            assert formulas.takes_scalars(("it",)) and np.array_equal(numbers["it"], found, equal_nan=True)
            try:
                expected = eval(text, {"sin": math.sin, "cos": math.cos, "hypot": math.hypot}, SPACE.to_values(row))
            except ZeroDivisionError:
                continue
            assert found == pytest.approx(float(expected), abs=1e-9), text
            compared += 1
    assert compared > 2000


def test_mutated_formulas_are_refused_or_computed():
    rng = random.Random(2)
    seeds = [arithmetic(rng, 3).encode() for _ in range(40)] + [b"max(u[id > 10]) * u[0]", b"kind in ('plain', 3)"]
    outcomes = [check_formula(each) for each in mutated(seeds, 3000, rng)]
    assert 100 < sum(outcomes) < 2900
