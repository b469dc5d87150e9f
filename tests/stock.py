"""A Python that holds `ray[default]` and nothing else, made from this one's files since tests have no network."""

import subprocess
import sys
import sysconfig
import zipfile
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement

from tests.helpers import write


def with_requirements(*wanted):
    """The installed distributions that these requirements bring in, by name."""
    found, waiting, seen = {}, list(map(Requirement, wanted)), set()
    for each in waiting:
        if (key := (each.name, frozenset(each.extras))) not in seen:
            seen.add(key)
            found[distribution(each.name).name] = package = distribution(each.name)
            for other in map(Requirement, package.requires or ()):
                if not other.marker or any(other.marker.evaluate({"extra": extra}) for extra in ("", *each.extras)):
                    waiting.append(other)
    return found


def _files(package):
    return [file for file in package.files if file.parts[0] != ".." and file.suffix != ".pyc"]


def stock_environment(folder):
    """Also puts wheels of all distmoea's other requirements in `folder`. Returns the folder of its programs."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    ours, stock = Path(sysconfig.get_path("purelib")), with_requirements("ray[default]", "pip")
    theirs = folder / "venv" / ours.relative_to(sys.prefix)
    for name in {file.parts[0] for package in stock.values() for file in _files(package)}:
        (theirs / name).symlink_to(ours / name)
    for name, package in with_requirements("distmoea").items():
        if name not in (*stock, "distmoea"):
            tag = next(line[5:] for line in package.read_text("WHEEL").splitlines() if line.startswith("Tag: "))
            with zipfile.ZipFile(folder / f"{name.replace('-', '_')}-{package.version}-{tag}.whl", "w") as wheel:
                for file in _files(package):
                    wheel.write(file.locate(), str(file))
    ray = write(folder / "venv/bin/ray", f"#!{folder}/venv/bin/python\nfrom ray.scripts.scripts import main\nmain()\n")
    ray.chmod(0o755)
    return ray.parent
