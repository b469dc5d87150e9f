"""One formula: each allowed node of its syntax tree becomes a function on arrays, and any other node is refused."""

import ast
import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from functools import cache, partial, reduce
from typing import Any, NamedTuple, cast

import numpy as np

from distmoea.formulas import operations
from distmoea.formulas.operations import COMPARISONS, FUNCTIONS, OF_ONE, OF_SEVERAL, OPERATORS, REDUCTIONS, NoValue
from distmoea.formulas.syntax import Syntax
from distmoea.support.arrays import Floats
from distmoea.support.errors import nearest
from distmoea.support.text import as_text

MOST_DEPTH = 60
CONSTANTS = {"pi": math.pi, "true": True, "false": False}  # unless a variable or a formula has that name
Values = Mapping[str, Floats]
_HINTS: dict[type, str] = {
    ast.BitXor: "write a power with **",
    ast.BitAnd: "write `and`",
    ast.BitOr: "write `or`",
    ast.FloorDiv: "write (a - a % b) / b",
    ast.Attribute: "a name has no dots, and functions such as sqrt need no module",
    ast.Tuple: "write decimal points, not commas",
    ast.Slice: "select rows by a test, as in column[time > 2]",
}


class Kind(IntEnum):
    TRUTH = 0
    WHOLE = 1
    NUMBER = 2
    WORD = 3  # a position in a list of choices, which can only be compared with one of them


class Operand(NamedTuple):
    """What is known of a name before it has a value."""

    kind: Kind = Kind.NUMBER
    levels: tuple[Any, ...] = ()  # of a variable whose codes are positions in this list
    place: slice = slice(0)  # of a variable, among the codes of a point

    def read(self, codes: Floats) -> Floats:
        own = codes[..., self.place].copy()  # NumPy's last digits may depend on the strides
        return 1 - own if self.is_inverted else own

    @property
    def is_inverted(self) -> bool:
        """Is it a choice of true and false, in that order?"""
        return self.kind is Kind.TRUTH and bool(self.levels and self.levels[0])


class _Term(NamedTuple):
    compute: Callable[[Values], Floats]
    kind: Kind


class Formula:
    """A name that is not among `operands` stands for numbers that the caller will supply."""

    def __init__(self, syntax: Syntax, operands: Mapping[str, Operand]) -> None:
        self._syntax, self._operands = syntax, operands
        self.names = tuple(name for name in syntax.names if name in operands or name not in CONSTANTS)
        self.as_columns: set[str] = set()  # the names within what it reduces or selects from
        self.takes_many_points = True  # false if the rows that it selects depend on the point
        self.takes_scalars = True  # false if it reduces or selects
        self._middles: dict[ast.expr, Kind] = {}  # of chains of comparisons, which put them among the values
        self.compute, self.kind = self._term(syntax.tree, 0)

    def __call__(self, values: Values) -> Floats:
        """Raises `NoValue`. The caller silences NumPy's warnings."""
        try:
            return np.atleast_1d(self.compute(values))
        except ValueError:
            sizes = (f"{name} has {values[name].shape[-1]:,} rows" for name in self.names)
            raise NoValue(f"it joins columns of different lengths ({', '.join(sizes)})") from None

    def _term(self, node: ast.expr, depth: int) -> _Term:
        if depth > MOST_DEPTH:
            raise self._syntax.refusal(node, "is nested too deeply; give a part of it a formula of its own")
        if node in self._middles:
            return _Term(lambda values: cast(Any, values)[node](), self._middles[node])
        read = {
            ast.Constant: self._constant,
            ast.Name: self._name,
            ast.UnaryOp: self._unary,
            ast.BinOp: self._arithmetic,
            ast.BoolOp: self._logic,
            ast.Compare: self._comparison,
            ast.IfExp: self._choice,
            ast.Call: self._call,
            ast.Subscript: self._selection,
        }.get(type(node))
        if read is None:
            raise self._not_arithmetic(node, node)
        return read(node, depth + 1)

    def _not_arithmetic(self, node: ast.expr, cause: ast.AST) -> Exception:
        hint = _HINTS.get(type(cause), f"use numbers, names, + - * / ** %, comparisons, and {' '.join(FUNCTIONS)}")
        return self._syntax.refusal(node, f"is not allowed in a formula; {hint}")

    def _constant(self, node: Any, _: int) -> _Term:
        if type(node.value) not in (bool, int, float) or not abs(node.value) < 1.79e308:
            raise self._syntax.refusal(node, "is not a finite number; text can only be compared with a choice")
        return _constant(node.value)

    def _name(self, node: Any, _: int) -> _Term:
        name = node.id
        if name not in self.names:
            return _constant(CONSTANTS[name])
        kind, levels, _place = self._operands.get(name, Operand())
        if kind is Kind.WORD:
            raise self._syntax.refusal(
                node, f"is text; compare it with a choice in quotes, as in {name} == {levels[0]!r}"
            )
        return _Term(lambda values: values[name], kind)

    def _unary(self, node: Any, depth: int) -> _Term:
        inner, kind = self._term(node.operand, depth)
        if isinstance(node.op, ast.Not):
            zero = _constant(0).compute
            return _Term(lambda values: operations.compared(np.equal, inner(values), zero(values)), Kind.TRUTH)
        if isinstance(node.op, ast.Invert):
            raise self._syntax.refusal(node, "is not allowed in a formula; write `not`")
        sign = -1.0 if isinstance(node.op, ast.USub) else 1.0
        return _Term(lambda values: sign * inner(values), max(kind, Kind.WHOLE))

    def _arithmetic(self, node: Any, depth: int) -> _Term:
        """A long sum is a deep tree, so this walks down its left side in a loop."""
        steps, kind = [], Kind.WHOLE
        while isinstance(node, ast.BinOp):
            if type(node.op) not in OPERATORS:
                raise self._not_arithmetic(node, node.op)
            right, is_power = self._term(node.right, depth), isinstance(node.op, ast.Pow)
            is_fraction = isinstance(node.op, ast.Div) or (is_power and not isinstance(node.right, ast.Constant))
            kind = max(kind, Kind.NUMBER if is_fraction else right.kind)
            steps.append((OPERATORS[type(node.op)], right.compute))
            node = node.left
        first, steps = self._term(node, depth), steps[::-1]

        def compute(values: Values) -> Floats:
            total = first.compute(values)
            for operator, operand in steps:
                total = operator(total, operand(values))
            return total

        return _Term(compute, max(kind, first.kind))

    def _logic(self, node: Any, depth: int) -> _Term:
        return _joined([self._term(each, depth) for each in node.values], isinstance(node.op, ast.And))

    def _comparison(self, node: Any, depth: int) -> _Term:
        """A middle side of a chain is read and computed once, or each level of nested chains would double the work."""
        sides = [node.left, *node.comparators]
        middles = {each: self._term(each, depth) for each in sides[1:-1] if type(each) not in (ast.Name, ast.Constant)}
        self._middles |= {side: term.kind for side, term in middles.items()}
        chain = _joined([self._compared(*each, depth) for each in zip(node.ops, sides, sides[1:])], is_and=True)

        def compute(values: Any) -> Floats:
            return chain.compute({**values, **{side: cache(partial(t.compute, values)) for side, t in middles.items()}})

        return _Term(compute, chain.kind) if middles else chain

    def _compared(self, relation: ast.cmpop, left: ast.expr, right: ast.expr, depth: int) -> _Term:
        if isinstance(relation, ast.Is | ast.IsNot):
            raise self._syntax.refusal(right, "is compared by `is`; write == or !=")
        if isinstance(relation, ast.In | ast.NotIn):
            if not isinstance(right, ast.Tuple | ast.List | ast.Set) or not right.elts:
                raise self._syntax.refusal(right, "is not a list; write one such as ('steel', 'tin')")
            if not isinstance(left, ast.Name):
                raise self._syntax.refusal(left, "is not a name, which `in` needs; give it a formula of its own")
            each = ast.Eq() if isinstance(relation, ast.In) else ast.NotEq()
            return _joined(
                [self._compared(each, left, item, depth) for item in right.elts], isinstance(each, ast.NotEq)
            )
        if self._levels_of(right) and not self._levels_of(left) and isinstance(relation, ast.Eq | ast.NotEq):
            left, right = right, left
        if (levels := self._levels_of(left)) and isinstance(relation, ast.Eq | ast.NotEq):
            name, place = self._syntax.piece(left), self._place_among(levels, right)
            a, b = _Term(lambda values: values[name], Kind.WORD), _constant(place)
        else:
            a, b = self._term(left, depth), self._term(right, depth)
        test = COMPARISONS[type(relation)]
        return _Term(lambda values: operations.compared(test, a.compute(values), b.compute(values)), Kind.TRUTH)

    def _levels_of(self, node: ast.expr) -> tuple[Any, ...]:
        operand = self._operands.get(node.id, Operand()) if isinstance(node, ast.Name) else Operand()
        return operand.levels if operand.kind is Kind.WORD else ()

    def _place_among(self, levels: tuple[Any, ...], node: ast.expr) -> int:
        words, word = [as_text(each) for each in levels], self._syntax.piece(node)
        if isinstance(node, ast.Constant):
            word = word[1:-1] if isinstance(node.value, str) and node.value not in words else as_text(node.value)
        elif not isinstance(node, ast.UnaryOp):
            raise self._syntax.refusal(node, f"is not a choice in quotes; {nearest(word, words)}")
        if word not in words:
            raise self._syntax.refusal(node, f"is not one of the choices; {nearest(word, words)}")
        return words.index(word)

    def _choice(self, node: Any, depth: int) -> _Term:
        test, a, b = (self._term(each, depth) for each in (node.test, node.body, node.orelse))

        def compute(values: Values) -> Floats:
            return operations.chosen(test.compute(values), lambda: a.compute(values), lambda: b.compute(values))

        return _Term(compute, max(a.kind, b.kind))

    def _call(self, node: Any, depth: int) -> _Term:
        if not isinstance(node.func, ast.Name):
            raise self._not_arithmetic(node.func, node.func)
        if (name := node.func.id) not in FUNCTIONS:
            raise self._syntax.refusal(node.func, f"is not a function of formulas; {nearest(name, FUNCTIONS)}")
        terms, count = [self._term(each, depth) for each in node.args], -1 if node.keywords else len(node.args)
        kind = max([Kind.WHOLE if name in ("abs", "min", "max", "sum") else Kind.NUMBER, *(t.kind for t in terms)])
        if count == 1 and name in OF_ONE:
            return _Term(lambda values: OF_ONE[name](terms[0].compute(values)), kind)
        if count == 1 and name in REDUCTIONS:
            self._note_columns(node.args[0])
            how = "sum" if name == "count" and terms[0].kind is Kind.TRUTH else name
            kind = Kind.WHOLE if name == "count" else kind
            return _Term(lambda values: operations.reduced(how, terms[0].compute(values)), kind)
        if name in OF_SEVERAL and (count == 2 or (count > 2 and name != "atan2")):
            return _Term(lambda values: reduce(OF_SEVERAL[name], [t.compute(values) for t in terms]), kind)
        takes = "one argument" if name not in OF_SEVERAL else "one or more" if name in REDUCTIONS else "two arguments"
        raise self._syntax.refusal(node, f"has the wrong arguments; {name} takes {takes}, without names")

    def _selection(self, node: Any, depth: int) -> _Term:
        column, rows = self._term(node.value, depth), self._term(node.slice, depth)
        self._note_columns(node.value)
        if rows.kind is Kind.TRUTH or any(isinstance(each, ast.Name) for each in ast.walk(node.slice)):
            self.takes_many_points = False
        select = operations.masked if rows.kind is Kind.TRUTH else operations.indexed
        return _Term(lambda values: select(column.compute(values), rows.compute(values)), column.kind)

    def _note_columns(self, node: ast.expr) -> None:
        self.takes_scalars = False
        self.as_columns |= {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and each.id in self.names}


def _constant(value: float) -> _Term:
    scalar: Any = np.float64(value)
    return _Term(lambda _: scalar, {bool: Kind.TRUTH, int: Kind.WHOLE}.get(type(value), Kind.NUMBER))


def _joined(terms: list[_Term], is_and: bool) -> _Term:
    """By `and` or `or`. As in Python, the result is the operand that decides."""

    def compute(values: Values) -> Floats:
        found = terms[0].compute(values)
        for term in terms[1:]:
            is_open = ((found != 0) & ~np.isnan(found)) if is_and else found == 0
            if is_open.any():
                found = np.where(is_open, term.compute(values), found)
        return found

    return terms[0] if len(terms) == 1 else _Term(compute, max(each.kind for each in terms))


def constant_value(text: str) -> float | None:
    """Of arithmetic without names, such as `2 * pi`. None if it has names. Raises `InputError`."""
    formula = Formula(Syntax(text), {})
    try:
        with np.errstate(all="ignore"):
            return None if formula.names else float(formula({}).item())
    except (NoValue, ValueError):
        return math.nan
