"""Reading a problem's objectives, limits and extras into a `Question`, and writing them out again."""

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from distmoea.files.numbers import plain_number
from distmoea.formulas.formula import constant_value
from distmoea.formulas.system import Formulas
from distmoea.models.model import Signature
from distmoea.problems.question import Limit, Question
from distmoea.space.space import Space
from distmoea.support import sizes
from distmoea.support.arrays import Floats
from distmoea.support.checks import checked_amount, checked_count, is_list
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import brief
from distmoea.support.text import counted

_LIMIT = re.compile(r"\s*(<=?|>=?|==?|\u2264|\u2265)\s*(\S.*?)\s*")
_RELATIONS = {"\u2264": "<=", "\u2265": ">=", "=": "=="}


def read_question(
    space: Space,
    objectives: Any,
    constraints: Any,
    equalities: Any,
    tolerance: Any,
    extras: Any,
    formulas: Any,
    columns: Collection[str],
) -> Question:
    """`columns` are those that a command's tables declare."""
    with located("objectives"):
        names, signs = _read_objectives(objectives)
    if not is_list(extras) or not all(isinstance(name, str) and name for name in extras):
        raise InputError(f'extras: expected a list of names, such as ["sag"], got {brief(extras)}')
    if has_named_limits := isinstance(constraints, Mapping):
        if equalities:
            raise InputError('equalities: goes with a number of constraints; by name, write { gap = "== 0" }')
        with located("constraints"):
            limits = [limit for name, text in constraints.items() for limit in _read_limits(str(name), text)]
    else:
        limits = _numbered("constraints", constraints, "g", "<=", (*names, *extras))
        limits += _numbered("equalities", equalities, "h", "==", (*names, *extras))
    outputs = tuple(dict.fromkeys([*names, *(limit.output for limit in limits), *extras]))
    with located("formulas"):
        system = Formulas({}, {}) if formulas is None else Formulas(formulas, space.operands, columns)
        system.refuse_slips(outputs)
    return Question(
        space,
        outputs,
        signs,
        sorted(limits, key=lambda limit: limit.relation == "=="),
        None if tolerance is None else checked_amount("tolerance", tolerance, zero=True),
        tuple(name for name in dict.fromkeys(extras) if name not in names),
        has_named_limits,
        system,
    )


def arguments_of(question: Question) -> dict[str, Any]:
    """As `Problem` takes them."""
    by_name: dict[str, list[str]] = {}
    if question.has_named_limits:
        for limit in sorted(question.limits, key=lambda each: question.outputs.index(each.output)):
            by_name.setdefault(limit.output, []).append(f"{limit.relation} {limit.value!r}")
    return {
        **question.space.arguments(),
        "objectives": {name: "min" if sign > 0 else "max" for name, sign in zip(question.objectives, question.signs)},
        "constraints": by_name if question.has_named_limits else question.inequalities,
        "equalities": 0 if question.has_named_limits else question.equalities,
        "tolerance": question.tolerance,
        **({"extras": list(question.extras)} if question.extras else {}),
        **({"formulas": question.formulas.texts} if question.formulas else {}),
    }


def signature_for(question: Question, noisy: bool) -> Signature:
    """What a model must take and give in order to answer the question."""
    wanted, formulas = question.wanted, question.formulas
    if declares_names := question.has_named_limits or bool(question.extras or formulas):
        order = f"{len(wanted)} numbers: {', '.join(wanted)}"
    else:
        order = (
            f"{len(wanted)} numbers: {counted(len(question.signs), 'objective')}, then "
            f"{counted(question.inequalities, 'constraint')} (feasible at <= 0), then {question.equalities} "
            "equalities (feasible at 0)"
        )
    unnamed = frozenset(() if question.has_named_limits else (limit.output for limit in question.limits))
    needs_names = any(name in formulas or name not in question.outputs for name in wanted if formulas)
    return Signature(
        question.space,
        wanted,
        unnamed,
        order,
        declares_names,
        noisy,
        formulas,
        question.named_as_variables,
        needs_names,
    )


def _numbered(key: str, count: Any, letter: str, relation: str, taken: tuple[str, ...]) -> list[Limit]:
    names = [f"{letter}{k + 1}" for k in range(checked_count(key, count, 0, sizes.CONSTRAINTS))]
    while set(names) & set(taken):
        names = [f"{name}_" for name in names]
    return [Limit(name, relation, 0.0) for name in names]


def _read_limits(name: str, given: Any) -> list[Limit]:
    found = []
    for text in given if is_list(given) and len(given) else [given]:
        parts = _LIMIT.fullmatch(text.replace("\u2212", "-")) if isinstance(text, str) else None
        value = plain_number(parts[2].replace("_", "")) if parts else None
        with suppress(InputError):
            value = constant_value(parts[2]) if parts and value is None else value
        if not parts or value is None or not math.isfinite(value):
            raise InputError(
                f'{name}: expected a limit such as "<= 250", ">= 1e4" or "== 0", without units, or a list of two; '
                f"got {brief(text)}. The value in a limit is a number, never text, a list or another output. "
                "To compare two quantities, limit a formula of their difference"
            )
        found.append(Limit(name, _RELATIONS.get(parts[1], parts[1]), value))
    least = max((each.edge for each in found if "<" not in each.relation), default=-math.inf)
    if least > min((each.edge for each in found if ">" not in each.relation), default=math.inf):
        raise InputError(f"{name}: no value meets all of {brief(given)}; correct them")
    return found


def _read_objectives(objectives: Any) -> tuple[tuple[str, ...], Floats]:
    objectives = [objectives] if isinstance(objectives, str) and not objectives.strip().isdigit() else objectives
    if is_list(objectives):
        if not all(isinstance(name, str) for name in objectives) or len(set(objectives)) < len(objectives):
            raise InputError(f"expected different names, each with 'min' or 'max', got {brief(objectives)}")
        objectives = dict.fromkeys(objectives, "min")
    if not isinstance(objectives, Mapping):
        objectives = {f"f{k + 1}": "min" for k in range(checked_count("their number", objectives, 1, sizes.OBJECTIVES))}
    checked_count("their number", len(objectives), 1, sizes.OBJECTIVES)
    signs = [1.0 if choose(way, ("min", "max"), "direction") == "min" else -1.0 for way in objectives.values()]
    return tuple(map(str, objectives)), np.array(signs)
