"""What must hold for any text. The tests use mutated samples; with atheris installed, run a long search with

python -m tests.fuzzing formula|table -max_total_time=600
"""

import sys

import numpy as np

PIECES = [*"()[],;|.-+*eED \t\n'\"_0159", "**", "nan", "****", " if ", " in ", "not ", "\r", "\xb5", "\u2212", "1e999"]


def mutated(seeds, count, rng):
    for _ in range(count):
        data = rng.choice(seeds)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(data) + 1)
            data = data[:place] + rng.choice(["", *PIECES]).encode() + data[place + rng.choice([0, 0, 1, 3]) :]
        yield data


def check_formula(data):
    """It is refused, or it gives a finite number or a reason. Returns whether it was accepted."""
    from distmoea.formulas.formula import Kind, Operand
    from distmoea.formulas.operations import NoValue
    from distmoea.formulas.system import Formulas
    from distmoea.support.errors import InputError

    variables = {"a": Operand(place=slice(0, 1)), "kind": Operand(Kind.WORD, ("plain", 3), slice(1, 2))}
    try:
        formulas = Formulas({"it": data.decode(errors="surrogateescape")}, variables, ["u", "id"])
        formulas.refuse_slips(())
    except InputError:
        return False
    formulas.normalised(["it"])
    codes = np.array([[0.5, 1], [-2, 0]])
    if formulas.of_columns:
        found = formulas.from_columns(codes[0], lambda name: np.arange(1.0, 2 + len(name) % 3))["it"]
        assert isinstance(found, NoValue) or np.isfinite(found)
    else:
        outputs = {name: np.ones((2, 1)) for name in formulas.used_by(["it"]) if formulas.is_from_model(name)}
        assert (together := formulas.at_points(("it",), codes, outputs)["it"]).shape == (2, 1)
        if formulas.takes_scalars(("it",)):
            formulas.at_one_point(("it",), codes[0], numbers := dict.fromkeys(outputs, np.float64(1)))
            assert np.array_equal(numbers["it"], together[0, 0], equal_nan=True)
    return True


def check_table(data):
    """It fails with a message, or both readers give the same finite columns. Returns whether it was read."""
    from distmoea.files.text import decode
    from distmoea.models.command.table_rows import find_rows, read_rows, read_rows_exactly
    from distmoea.models.command.tables import TableSettings, read_table
    from distmoea.models.model import EvaluationFailed

    def attempt(read, *arguments):
        try:
            return read(*arguments)
        except EvaluationFailed:
            return None

    text, is_read = decode(data), False
    for settings in ({"file": "t.csv"}, {"columns": ["a", "_", "b"]}, {"after": "x y", "occurrence": -1}):
        if table := attempt(read_table, text, TableSettings.parse(settings)):
            assert all(len(each) == table.rows and np.isfinite(each).all() for each in table.columns.values())
            is_read = True
    if rows := find_rows(text, 0, len(text)):
        long = "\n".join([text[rows.begin : rows.end]] * (2_100 // (rows.end - rows.begin + 1) + 1))
        rows = rows._replace(text=long, begin=0, end=len(long))
        fast, exact = (attempt(read, rows, [True, True], False) for read in (read_rows, read_rows_exactly))
        assert (fast is None) == (exact is None) and np.array_equal(fast, exact)
    return is_read


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["distmoea.formulas", "distmoea.models.command", "distmoea.files"]):
        import distmoea.formulas.system
        import distmoea.models.command.tables  # noqa: F401
    check = {"formula": check_formula, "table": check_table}[sys.argv.pop(1)]
    atheris.Setup(sys.argv, lambda data: check(data) and None)
    atheris.Fuzz()
