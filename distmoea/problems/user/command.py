"""An external program as an objective. docs/simulators.md describes the way in and out."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from distmoea.problems.outputs import Outputs
from distmoea.problems.returned import EvaluationFailed
from distmoea.problems.user.isolation import ending
from distmoea.problems.user.number_line import read_numbers
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.support.places import locate
from distmoea.support.text import decode

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_TAIL = 1 << 20


@dataclass
class Command:
    """Runs `arguments`, without a shell, in a fresh scratch folder."""

    arguments: list[str]
    folder: Path  # the experiment's
    files: list[str]  # copied into the scratch folder
    output: str | None  # the file that holds the values; by default standard output
    variables: tuple[str, ...] = ()
    integers: tuple[int, ...] = ()
    outputs: Outputs | None = None

    def named_files(self) -> list[str]:
        """The arguments that name a file beside the experiment, such as the program's script."""
        return [
            each
            for each in self.arguments
            if each != self.output
            and len(each) < 255
            and not Path(each).is_absolute()
            and (self.folder / each).is_file()
        ]

    def check(self) -> None:
        program = self.arguments[0]
        found = str(self.folder / program) if program in self.named_files() else program
        if program != "{python}" and shutil.which(found) is None:
            raise InputError(
                f"command: {program!r} is not an executable program here; give its path, make it executable, "
                'or name its interpreter first, as in ["{python}", "simulate.py"]'
            )

    def __call__(self, x: Floats, seed: int | None = None) -> list[float]:
        values = [int(value) if j in self.integers else value for j, value in enumerate(x.tolist())]
        named = dict(zip(self.variables, values))
        words = {"python": sys.executable, "seed": str(seed), **{name: repr(value) for name, value in named.items()}}
        local = set(self.named_files()) - set(self.files)
        arguments = [
            str(self.folder / each) if each in local else _PLACEHOLDER.sub(lambda m: words.get(m[1], m[0]), each)
            for each in self.arguments
        ]
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
            scratch = Path(name, "work")
            self._furnish(scratch, {"x": named, "seed": seed})
            out, err = Path(name, "stdout"), Path(name, "stderr")  # not pipes, which a leftover process holds open
            with out.open("wb") as stdout, err.open("wb") as stderr:
                line = " ".join(map(repr, values)) + "\n"
                done = subprocess.run(arguments, cwd=scratch, input=line.encode(), stdout=stdout, stderr=stderr)
            if done.returncode:
                raise EvaluationFailed(f"the command {ending(done.returncode)}\n{_tail(err)[-4000:]}".strip())
            return self._read(scratch / self.output if self.output else out)

    def _furnish(self, scratch: Path, inputs: dict[str, object]) -> None:
        scratch.mkdir()
        for name in self.files:
            source = locate(self.folder, name)
            target = scratch / (source.name if ".." in Path(name).parts or Path(name).is_absolute() else name)
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
        (scratch / "input.json").write_text(json.dumps(inputs))

    def _read(self, path: Path) -> list[float]:
        if not path.is_file():
            raise EvaluationFailed(f"the command did not write {self.output!r}")
        assert self.outputs is not None
        return read_numbers(_tail(path).strip().rpartition("\n")[2], self.outputs)


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL, 0))
        return decode(file.read(), strict=False)
