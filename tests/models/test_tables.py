import random

import pytest

from distmoea.models.command.tables import TableSettings, read_table
from distmoea.models.model import EvaluationFailed
from tests.fuzzing import check_table, mutated

AB = {"columns": ["a", "b"]}
READ = {
    "plain": ("title\n\n 1 2.5\n 2 -3\n\n 9 9\n", AB),
    "heading": ("7 7\n  x   y of set 1\n\n1 2.5\n2 -3\nend\n", {**AB, "after": "x y"}),
    "last": ("x y\n7 7\nx y\n1 2.5\n2 -3", {**AB, "after": "x y", "occurrence": -1}),
    "skipped and ignored": ("1 ok 2.5 L\n2 no -3 9 more words\n", {"columns": ["a", "_", "b"]}),
    "Fortran": ("1.0D+00 0.25D+01\n2.0E+00-3.0E+00\n", AB),
    "rules": (f"{'*' * 60}\n---- ----\n1 2.5\n2 -3\n{'*' * 60}\n", AB),
    "banner": ("1 2.5\n2 -3\n*** END ***\n", AB),
    "words that begin with digits": ("3D model\n1 2.5\n2 -3\n2nd table follows\n", AB),
    "total": ("1 2.5\n2 -3\nTotal -0.5\n", AB),
    "vectors": ("# time force\n1 (2.5 0 0)\n2 (-3 0 0)\n", AB),
    "bars": ("| a | b |\n|---|---|\n| 1 | 2.5 |\n| 2 | -3 |\n", {}),
    "header": ("# a   b [mm]\n ---- ----\n1 2.5\n2 -3\n", {}),
    "CSV": ('"a","b (kg)",note\n1,2.5,"x, y"\n2,-3,\n', {}),
    "decimal commas": ("a;b\n1;2,5\n2;-3,000\n", {}),
    "labels first": ("case,a,b\nLC1,1,2.5\nLC2,2,-3\n", {"file": "t.csv"}),
    "empty rows in a CSV file": ("a,b\n1,2.5\n,\n \n\n2,-3\n\nsum,9\n", {"file": "t.csv"}),
    "empty rows between labels": ("case,a,b\nLC1,1,2.5\n\nLC2,2,-3\n", {"file": "t.csv"}),
    "index": (",a,b\n0,1,2.5\n1,2,-3\n", {}),
}


@pytest.mark.parametrize(("text", "settings"), READ.values(), ids=READ)
def test_layouts(text, settings):
    table = read_table(text, TableSettings.parse(settings))
    assert {name: each.tolist() for name, each in table.columns.items()} == {"a": [1, 2], "b": [2.5, -3]}


@pytest.mark.parametrize("length", [1, 500])
@pytest.mark.parametrize("place", ["first", "middle", "last"])
@pytest.mark.parametrize(
    "row",
    [
        *("********   2.000", "   1.000********", "****************", "******** *******", "     NaN   2.000"),
        *("   1.000     nan", "-Infinity  2.000", "   1.000", "   1.000   2.0x0", "   1.0.0   2.000", "1.0001234.500"),
        *("     N/A   2.000", "   1.000   1,500", "   1.000   1e999", "      --   2.000"),
    ],
)
def test_a_row_that_cannot_be_read_never_just_ends_the_table(row, place, length):
    good = "   1.000   2.000\n" * length
    text = f"x y\n{good * (place != 'first')}{row}\n{good * (place != 'last')}"
    with pytest.raises(EvaluationFailed, match=f"line {2 + length * (place != 'first')} "):
        read_table(text, TableSettings.parse({**AB, "after": "x y"}))


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("1 2\n", {"after": "x y"}, "no line holds 'x y'"),
        ("X Y\n1 2\n", {"after": "x y"}, "letter case"),
        ("x y\n1 2\nx y\n3 4\n", {"after": "x y"}, "2 lines hold .* `occurrence`"),
        ("x y\n1 2\n", {"after": "x y", "occurrence": 2}, "only 1"),
        ("x y\n\nx y\n3 4\n", {"after": "x y", "occurrence": 1}, "empty"),
        ("a,b\n", {"file": "t.csv"}, "empty"),
        ("1 2\n", {}, "no header"),
        ("a,a\n1,2\n", {}, "twice"),
        ("a,b\n1,2\n,3\n", {}, "line 3"),
        ("a,b\n1,2\n1,5,2,5\n", {}, "4 fields"),
        ("a,b\n1,2\n#DIV/0!,3\n", {}, "line 3"),
        ("1 2\ndiverged 3\n4 5\n", AB, "line 2"),
        ("x y\ndiverged 3\n4 5\n", {**AB, "after": "x y"}, "line 2"),
        ("a,b\nabout 0.5,3\n4,5\n", {"file": "t.csv"}, "line 2"),
        ("  1.0  2.0  3.0\n  1.0       3.0\n", AB, "which is which"),
        ("1\t2\t3\n1\t\t3\n", AB, "which is which"),
    ],
)
def test_what_fails(text, settings, message):
    with pytest.raises(EvaluationFailed, match=message):
        read_table(text, TableSettings.parse(settings))


def test_mutated_tables_fail_or_are_read_alike_by_both_readers():
    outcomes = [check_table(each) for each in mutated([t.encode() for t, _ in READ.values()], 600, random.Random(3))]
    assert 100 < sum(outcomes) < 590
