import pytest

from distmoea import InputError
from distmoea.support.front_files import read_front
from distmoea.support.published import read_published

POINTS = [[0.5, 1e-10], [-1.25, 3.0]]
PLAIN = "0.5,1e-10\n-1.25,3\n"


def read(tmp_path, content, objectives=2):
    (tmp_path / "front.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_front(tmp_path / "front.csv", objectives).tolist()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "0.5\t1E-10\t\n-1.25\t3.0\t",
        "  0.5   1.0D-10 \n\n -1.25 +3\n\n",
        "0.5, 1e-10,\n-1.25, 3,\n,,\n",
        "0,5;1E-10;\n-1,25;3;\n",
        "0,5\t1E-10\n-1,25\t3\n",
        '"0,5","1e-10"\n"-1,25","3"\n',
        "f1,f2\n" + PLAIN,
        "Run 3 of 2024\n\ncost (kg),f 2\n" + PLAIN,
        "sep=;\n0.5;1e-10\n\u22121.25;3\n",
        "# made by a tool\n0.5,1e-10 # best\n% note\n-1.25,3",
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        "co\xfbt,d\xe9bit\n".encode("cp1252") + PLAIN.encode(),
    ],
)
def test_dialects_give_the_same_points(tmp_path, content):
    assert read(tmp_path, content) == POINTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.5,1\n0.5,1,2\n", "line 2: 3 columns"),
        ("f1,f2\n\n0.5,1\nNaN,1\n", "line 4: 'NaN'"),
        ("nan nan\n1 2\n", "line 1"),
        ("1,2\n1e999,0\n", "line 2"),
        ("0.5,1.O\n1,0\n", "line 1"),
        ("f1,f2\nabout 0.5,1.5\n1,0\n", "line 2: 'about 0.5'"),
        ("1,0\n#DIV/0!,1\n", "line 2: '#DIV/0!'"),
        ("0.5,\n1,0\n", "line 1: 1 column"),
        ("1,2\ntotal,3\n", "line 2"),
        ("0,5,1,5\n", "line 1: .*semicolons"),
        ("1,234;2\n", "line 1: .*thousands"),
        ("1.234,5;2\n", "line 1: .*thousands"),
        ("f1,f2\n", "no points"),
    ],
)
def test_wrong_or_ambiguous_files_are_refused_with_the_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"front.csv.*{message}"):
        read(tmp_path, content)


def test_a_numbered_header_is_not_taken_for_a_point(tmp_path):
    with pytest.raises(InputError, match="line 1: may be a header"):
        read(tmp_path, "0,1,2\n0.5,0.5,0.0\n", 3)


def test_published_figures(tmp_path):
    file = tmp_path / "paper.csv"
    file.write_bytes(
        "Table 1\r\nProblem;Algorithm;Indicator;Median;IQR;\r\nzdt1;mine;HV;0,66;;\r\n;;;;\r\n".encode("utf-16")
    )
    assert read_published(file, ["hv"]) == [("zdt1", "mine", "hv", {"median": 0.66})]
    for row, message in [
        ("zdt1,mine,hv,n/a", "not a number"),
        ("zdt1,mine,hv,0,66", "expected a value"),
        ("zdt1,mine,vh,1", "unknown"),
    ]:
        file.write_text(f"problem,algorithm,indicator,median\n{row}")
        with pytest.raises(InputError, match=f"line 2: .*{message}"):
            read_published(file, ["hv"])
