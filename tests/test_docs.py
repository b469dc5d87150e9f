"""The docs' code runs, and their names, flags and links exist."""

import re
import tomllib

import pytest
import typer

from distmoea.algorithms.registry import ALGORITHMS
from distmoea.analysis.indicators import INDICATORS
from distmoea.cli.commands import app
from distmoea.experiment.reader import read_experiment
from distmoea.store.schema import SCHEMA
from tests.helpers import ROOT, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def having(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@having("toml")
def test_experiments_are_valid_or_quote_a_shipped_one(page, tmp_path):
    if page.parent.name == "tutorials":
        pytest.skip("tests/setups/test_tutorials.py runs it")
    shipped = [tomllib.loads(file.read_text()) for file in ROOT.glob("experiments/*/*.toml")]
    for block in blocks(page, "toml"):
        assert tomllib.loads(block) in shipped or read_experiment(write(tmp_path / "study.toml", block)).pairs


def test_commands_use_real_flags(command):
    lines = [
        line
        for page in PAGES
        for line in re.findall(r"(?:^|`|bin/)distmoea ([a-z]+[^`#\n]*)", page.read_text(), re.MULTILINE)
    ]
    verbs = set(typer.main.get_command(app).commands)
    assert verbs <= {line.split()[0] for line in lines} and len(verbs) > 10
    for verb, *words in map(str.split, lines):
        flags = set(re.findall(r"--[a-z-]+", " ".join(words)))
        assert verb not in verbs or flags <= set(re.findall(r"--[a-z-]+", command(verb, "--help").out))


def test_every_flag_is_documented(command):
    text = "".join(page.read_text() for page in PAGES)
    for verb in typer.main.get_command(app).commands:
        assert set(re.findall(r"--[a-z-]+", command(verb, "--help").out)) - {"--help"} <= set(
            re.findall(r"--[a-z-]+", text)
        )


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                page,
                anchor,
            )


def test_every_setting_indicator_and_column_is_documented():
    pages = {f"algorithms/{name}": kind.model_fields for name, kind in ALGORITHMS.items()}
    for page, names in {**pages, "reports": INDICATORS, "results": SCHEMA.names}.items():
        text = (ROOT / f"docs/{page}.md").read_text()
        assert not [name for name in names if f"`{name}`" not in text], page
