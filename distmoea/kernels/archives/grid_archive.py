"""An archive of distinct nondominated solutions on an adaptive grid (Knowles and Corne), for PAES and the micro-GAs.

The grid spans the members' range and is laid again whenever that changes. Only occupied cells are counted,
so any number of objectives works. Who leaves an overfull archive is for each algorithm to say.
"""

from typing import NamedTuple

import numpy as np

from distmoea.kernels.geometry.neighbours import value_range
from distmoea.kernels.jit.compiler import inlined, kernel
from distmoea.kernels.jit.simd import ALL, WIDTH, count_lanes, live, load, lowest, padded, store, where
from distmoea.kernels.solutions import Solutions, copy_member, first_dominated, new_solutions
from distmoea.support.arrays import Floats, Ints


class GridArchive(NamedTuple):
    members: Solutions  # with room for a newcomer and one more
    size: Ints
    origin: Ints  # [member]: where it came from, as told to `admit`
    cell: Floats  # [objective, member]
    crowd: Floats  # [member]: how many are in its cell, itself included
    limits: Floats  # [objective, least or greatest]
    divisions: Ints
    margin: float  # how far the grid reaches past the limits, in cells
    capacity: int


def new_grid_archive(capacity: int, variables: int, objectives: int, divisions: int, margin: float) -> GridArchive:
    room = capacity + 2
    return GridArchive(
        new_solutions(room, variables, objectives),
        np.zeros(1, np.int64),
        np.zeros(room, np.int64),
        padded(objectives, room),
        padded(room),
        np.full((objectives, 2), np.nan),
        np.full(1, divisions, np.int64),
        margin,
        capacity,
    )


@inlined
def _cell_of(value: float, low: float, high: float, divisions: int, margin: float) -> float:
    """-1 is off the grid. A zero range is one cell."""
    scale = (divisions - 2 * margin) / (high - low) if high - low > 1e-300 else 0.0
    return min(np.floor((value - low) * scale + margin), divisions - 1.0) if (low <= value) & (value <= high) else -1.0


@inlined
def locate(archive: GridArchive, other: Solutions, i: int, place: int) -> None:
    """Write the cell of other[i] to `archive.cell[:, place]`."""
    for k in range(len(other.f)):
        low, high = archive.limits[k, 0], archive.limits[k, 1]
        archive.cell[k, place] = _cell_of(other.f[k, i], low, high, archive.divisions[0], archive.margin)


@inlined
def cellmates(cell: Floats, count: int, start: int, i: int) -> int:
    """The mask of a block's members that are in the same cell as member i."""
    mask = ALL
    for k in range(len(cell)):
        mask &= load(cell[k], start) == cell[k, i]
    return mask & live(count, start)


@inlined
def count_cell(cell: Floats, count: int, i: int) -> int:
    total = 0
    for start in range(0, count, WIDTH):
        total += count_lanes(cellmates(cell, count, start, i))
    return total


@inlined
def first_in_cell(cell: Floats, count: int, i: int) -> int:
    for start in range(0, count, WIDTH):
        mates = cellmates(cell, count, start, i)
        if mates:
            return start + lowest(mates)
    return i


@inlined
def _recount(archive: GridArchive, i: int, change: float) -> None:
    """Member i is joining (1) or leaving (-1) its cell."""
    total = 0
    for start in range(0, archive.size[0], WIDTH):
        mates, crowd = cellmates(archive.cell, archive.size[0], start, i), load(archive.crowd, start)
        store(archive.crowd, start, where(mates, crowd + change, crowd))
        total += count_lanes(mates)
    archive.crowd[i] = total


@kernel
def lay_grid(archive: GridArchive, changed: bool) -> bool:
    """Fit the grid to the members. Returns whether the limits moved; they are placed anew if so, or if `changed`."""
    f, size, cell, moved = archive.members.f, archive.size[0], archive.cell, False
    for k in range(len(f)):
        low, high = value_range(f[k], size)
        if low != archive.limits[k, 0] or high != archive.limits[k, 1] or changed:
            moved |= low != archive.limits[k, 0] or high != archive.limits[k, 1]
            archive.limits[k, 0], archive.limits[k, 1] = low, high
            values, cells, divisions = f[k], cell[k], archive.divisions[0]
            for i in range(size):
                cells[i] = _cell_of(values[i], low, high, divisions, archive.margin)
    if moved or changed:
        for i in range(size):
            archive.crowd[i] = count_cell(cell, size, i)
    return moved


@inlined
def _is_outermost(archive: GridArchive, i: int) -> bool:
    f, inside = archive.members.f, True
    for k in range(len(f)):
        inside &= (archive.limits[k, 0] < f[k, i]) & (f[k, i] < archive.limits[k, 1])
    return not inside


@inlined
def _take_out(archive: GridArchive, i: int) -> bool:
    """The last member takes its place. Returns whether the limits may have to move."""
    outermost = _is_outermost(archive, i)
    _recount(archive, i, -1.0)
    archive.size[0] = last = archive.size[0] - 1
    copy_member(archive.members, last, archive.members, i)
    archive.origin[i], archive.crowd[i] = archive.origin[last], archive.crowd[last]
    for k in range(len(archive.cell)):
        archive.cell[k, i] = archive.cell[k, last]
    return outermost


@inlined
def evict(archive: GridArchive, i: int) -> None:
    if _take_out(archive, i):
        lay_grid(archive, False)


@inlined
def admit(archive: GridArchive, other: Solutions, i: int, origin: int) -> tuple[bool, bool]:
    """Add other[i], which no member dominates or equals, as the last member; there may then be one too many.

    Returns whether it dominated a member, and whether the grid's limits moved.
    """
    dominates = outermost = False
    dominated = first_dominated(archive.members, archive.size[0], other, i)
    while dominated >= 0:
        outermost |= _take_out(archive, dominated)
        dominates = True
        dominated = first_dominated(archive.members, archive.size[0], other, i)
    place = archive.size[0]
    copy_member(other, i, archive.members, place)
    archive.origin[place], archive.size[0] = origin, place + 1
    locate(archive, other, i, place)
    _recount(archive, place, 1.0)
    return dominates, (outermost or _is_outermost(archive, place)) and lay_grid(archive, False)


@inlined
def fullest(archive: GridArchive, count: int) -> tuple[float, int]:
    """The greatest crowd among the first `count` members, and how many of them are in such a cell."""
    most, holders = value_range(archive.crowd, count)[1], 0
    for start in range(0, count, WIDTH):
        holders += count_lanes((load(archive.crowd, start) == most) & live(count, start))
    return most, holders


@inlined
def member_in_crowd(archive: GridArchive, crowd: float, skipped: int) -> int:
    """The first member in a cell of that many, after passing over `skipped` such members."""
    for start in range(0, archive.size[0], WIDTH):
        mask = (load(archive.crowd, start) == crowd) & live(archive.size[0], start)
        if skipped < count_lanes(mask):
            for _ in range(skipped):
                mask &= mask - 1
            return start + lowest(mask)
        skipped -= count_lanes(mask)
    return -1


@kernel
def members_per_cell(archive: GridArchive) -> float:
    """The mean over occupied cells."""
    cells = 0.0
    for i in range(archive.size[0]):
        cells += 1 / archive.crowd[i]
    return archive.size[0] / max(np.rint(cells), 1.0)
