"""Each tutorial runs as written, from a wheel, in an empty folder."""

import os
import re

import pytest

from tests.helpers import ROOT
from tests.setups.installing import install, run

STEP = re.compile(r"(?:Save this as `([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return install(tmp_path_factory.mktemp("wheel"), "wheel")


@pytest.mark.parametrize(
    ("page", "made", "said"),
    [
        ("comparing", "tables.tex", "(12 new)"),
        ("designing", "results/command/designs.html", "At most 20 will"),
    ],
)
def test_a_tutorial(programs, tmp_path, page, made, said):
    environment, printed = {**os.environ, "PATH": f"{programs}:{os.environ['PATH']}"}, ""
    for name, language, text in STEP.findall((ROOT / f"docs/tutorials/{page}.md").read_text()):
        if name:
            (tmp_path / name).write_text(text)
        else:
            assert language == "sh"
            printed += run("sh", "-ec", f"exec 2>&1\n{text}", cwd=tmp_path, env=environment)
    assert said in printed and (tmp_path / made).stat().st_size > 1_000, printed
