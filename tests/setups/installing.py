"""distmoea as a user installs it, outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.helpers import ROOT, write


def run(*arguments, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_source(folder):
    shutil.copytree(ROOT / "distmoea", folder / "distmoea", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def install(base, kind):
    """From a wheel or from git, into a new environment. Returns the folder of its programs.

    With no network, it borrows the dependencies from this environment; `.pth` files there are not run.
    """
    source, folder = copy_of_source(base / "source"), base / "venv"
    if kind == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
        (target,) = source.glob("dist/*.whl")
    else:
        commit = "git init -q && git add . && git -c user.name=test -c user.email=test@localhost commit -qm test"
        run("sh", "-c", commit, cwd=source)
        target = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    ours, python = Path(sysconfig.get_path("purelib")), folder / "bin/python"
    write(folder / ours.relative_to(sys.prefix) / "borrowed.pth", str(ours))
    flags = "--quiet --no-index --no-build-isolation --ignore-installed --no-deps"
    run(python, "-m", "pip", "install", *flags.split(), target)
    shutil.rmtree(source)
    assert str(folder) in run(python, "-c", "import distmoea; print(distmoea.__file__)", cwd=base)
    return python.parent
