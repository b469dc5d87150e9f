"""The folder's copies of the reference fronts and published figures, so that it alone makes a report."""

import hashlib
import io
import json

import numpy as np

from distmoea.files.published import Figure
from distmoea.store.folder import Folder
from distmoea.support.arrays import Floats
from distmoea.support.errors import InputError
from distmoea.support.text import file_name

PUBLISHED = "published.json"


def front_name(problem: str) -> str:
    return f"fronts/{file_name(problem)}-{hashlib.sha256(problem.encode()).hexdigest()[:4]}.npy"


def save_front(folder: Folder, problem: str, front: Floats) -> None:
    file = io.BytesIO()
    np.save(file, front)
    _update(folder, front_name(problem), file.getvalue())


def load_front(folder: Folder, problem: str) -> Floats:
    try:
        return np.load(io.BytesIO(folder.read(front_name(problem))))
    except (OSError, ValueError, EOFError):
        raise _lost(folder, front_name(problem)) from None


def save_published(folder: Folder, figures: list[Figure]) -> None:
    if figures or folder.exists(PUBLISHED):
        _update(folder, PUBLISHED, json.dumps(figures).encode())


def load_published(folder: Folder) -> list[Figure]:
    try:
        return [Figure(*row) for row in json.loads(folder.read(PUBLISHED))] if folder.exists(PUBLISHED) else []
    except (ValueError, TypeError):
        raise _lost(folder, PUBLISHED) from None


def _update(folder: Folder, name: str, data: bytes) -> None:
    if not folder.exists(name) or folder.read(name) != data:
        folder.write(name, data)


def _lost(folder: Folder, name: str) -> InputError:
    return InputError(f"{folder}/{name} is missing or damaged; repeat `distmoea run`, which restores it")
