"""Results that several test modules report on."""

import pytest

import distmoea
from tests.helpers import write

HOSTILE = ["<b>x_1&50%</b>", "=1+1", "../x", "_[red]$\\frac{a|b$ #{~^}* \u00b5\u4e2d"]


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "results"
    paper = write(
        folder.parent / "paper.csv",
        "problem,algorithm,indicator,median,iqr\nzdt1,ssga,hv,0.4321,0.01\nzdt1,theirs,hv,0.1234,",
    )
    experiment = {
        "runs": 6,
        "evaluations": 3000,
        "algorithms": {"ssga": {}, "weak": {"use": "nsga2", "evaluations": 200}, "microga2": {}},
        "problems": {"zdt1": {}, "dtlz2": {}, "wide": {"use": "dtlz2", "objectives": 8}},
        "report": {"published": str(paper)},
    }
    distmoea.run(experiment, folder, serial=True)
    return folder


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Awkward labels, a maximised objective on another scale, and a problem that is never feasible."""
    folder = tmp_path_factory.mktemp("hostile") / "results"
    objectives = {HOSTILE[0]: "min", HOSTILE[1]: "max"}
    own = distmoea.Problem(
        lambda x: (x[0], 1e6 * (x[0] - x[1])), {"run": (0, 1), HOSTILE[3]: (0, 3)}, objectives, integers=[1]
    )
    never = distmoea.Problem(lambda x: (x[0], -x[0], 1.0), [(0, 1)], constraints=1)
    algorithms = {label: {"use": "nsga2", "population": 10} for label in HOSTILE}
    problems = {HOSTILE[2]: own, HOSTILE[0]: never}
    distmoea.run(
        {"name": HOSTILE[0], "runs": 2, "evaluations": 100, "algorithms": algorithms, "problems": problems},
        folder,
        serial=True,
    )
    return folder
