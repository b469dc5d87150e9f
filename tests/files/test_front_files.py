import pytest

from distmoea import InputError
from distmoea.files.front_files import read_front, read_sets
from distmoea.files.published import read_published

POINTS = [[0.5, 1e-10], [-1.25, 3.0]]
PLAIN = "0.5,1e-10\n-1.25,3\n"


def names(objectives):
    return [f"f{k + 1}" for k in range(objectives)] if isinstance(objectives, int) else objectives


def read(tmp_path, content, objectives=2):
    (tmp_path / "front.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_front(tmp_path / "front.csv", names(objectives)).tolist()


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


def test_other_columns_of_published_figures_are_passed_over_but_a_slip_is_not(tmp_path):
    file = tmp_path / "paper.csv"
    file.write_text(",problem,algorithm,indicator,runs,median,source\n0,zdt1,mine,hv,30,0.66,Table 2")
    assert read_published(file, ["hv"]) == [("zdt1", "mine", "hv", {"median": 0.66})]
    file.write_text("problem,algorithm,indicator,meadian,std\nzdt1,mine,hv,0.66,0.1")
    with pytest.raises(InputError, match="did you mean 'median'"):
        read_published(file, ["hv"])


@pytest.mark.parametrize(
    "content",
    [
        "f2,f1\n1e-10,0.5\n3,-1.25\n",
        "# F2 F1\n1e-10 0.5\n3 -1.25\n",
        "obj_1;obj_0\n1e-10;0,5\n3;-1,25\n",
        "f0,f1\n" + PLAIN,
        ",f1,f2\n0,0.5,1e-10\n1,-1.25,3\n",
        ",0,1\n0,0.5,1e-10\n1,-1.25,3\n",
        ",cost,mass\n0,0.5,1e-10\n1,-1.25,3\n",
        '"f1","f2"\n"1",0.5,1e-10\n"2",-1.25,3\n',
        'x1,x2,f2,f1,remark\n7,8,1e-10,0.5,"fine, I think"\n7,8,3,-1.25,\n',
        "name\tremark\tf1\tf2\nthe first\tnot yet built\t0.5\t1e-10\nanother\t\t-1.25\t3\n",
        "x1 x2 x3 a b\n1 2 3 0.5 1e-10\n1 2 3 -1.25 3\n",
        "f1,f2,violation\n0.5,1e-10,0\n-9,-9,0.1\n-1.25,3,0\n",
        "2 2\n0.5 1e-10\n-1.25 3\n",
        "2\n0.5 1e-10\n-1.25 3\n",
        "The front of f1 against f2\n0.5 1e-10\n-1.25 3\n",
    ],
)
def test_columns_are_chosen_by_their_header(tmp_path, content):
    assert read(tmp_path, content) == POINTS


def test_the_users_own_names_are_found_with_units_and_prefixes(tmp_path):
    for header in ("Life (h),number,cost [EUR]", "values_life,number,values_cost"):
        assert read(tmp_path, f"{header}\n1e-10,0,0.5\n3,1,-1.25\n", ["cost", "life"]) == POINTS
    with pytest.raises(InputError, match=r"line 1: .*name the objectives cost, life"):
        read(tmp_path, "life,price\n" + PLAIN, ["cost", "life"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2 2\n1 5\n4 1\n", "may count the rows"),
        ("x1,x2\n" + PLAIN, "variables"),
        ("f1,f2,f3\n1,2,3\n", "3 objectives"),
        ("f1,f2\n0,5,1,5\n", "semicolons"),
        ("algorithm,f1,f2\na,1,2\nb,2,1\n", "several algorithms"),
    ],
)
def test_what_a_header_leaves_open_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "sizes"),
    [
        (f"{PLAIN}\n{PLAIN}\n\n0.5,1\n\n", [2, 2, 1]),
        (f"# run 1\n{PLAIN}# run 2\n0.5,1\n#\n", [2, 1]),
        (f"f1,f2\n{PLAIN}f1,f2\n0.5,1\n", [2, 1]),
        (f"2,2\n{PLAIN}\n1,2\n0.5,1\n", [2, 1]),
        ("run,f1,f2\n0,1,2\n1,1,2\n0,2,1\n", [2, 1]),
        (PLAIN.replace("\n", "\r\r\n"), [2]),
        ("", [0]),
        ("f1,f2\n", [0]),
    ],
)
def test_several_runs_in_one_file(tmp_path, content, sizes):
    (tmp_path / "runs.txt").write_bytes(content.encode())
    assert list(map(len, read_sets(tmp_path / "runs.txt", names(2)))) == sizes
