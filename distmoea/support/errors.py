"""The errors that users meet."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_OF_THE_MACHINE = {errno.ENOSPC, errno.EDQUOT, errno.ENOMEM, errno.EAGAIN, errno.ENFILE, errno.ESTALE}


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    >>> import distmoea
    >>> distmoea.Problem(sum, bounds=[(1, 0)])
    Traceback (most recent call last):
    distmoea.support.errors.InputError: bounds: x1: the bounds (1, 0) are reversed; put the lower one first
    """


class ObjectiveError(RuntimeError):
    """Every evaluation at the start of a run failed. The message holds the objective's own traceback.

    >>> import distmoea
    >>> distmoea.minimize(distmoea.Problem(lambda x: 1 / 0, [(0, 1)]))
    Traceback (most recent call last):
    distmoea.support.errors.ObjectiveError: the first 100 evaluations all failed. ...ZeroDivisionError...
    """


class ConventionError(InputError):
    """No evaluation at the start of a run succeeded, and the first gave values in another shape than is declared."""


class StudyError(RuntimeError):
    """The study cannot go on, for a reason outside its input, such as a full disk. Stored runs are safe."""


class NodeFault(RuntimeError):
    """This machine failed a run, as by a full disk. The run is not to blame, and is tried again."""


class LastingFault(NodeFault):
    """It has been waited for long enough, so the study stops. The next command goes on from there."""


def is_of_the_machine(error: BaseException) -> bool:
    """No space, no quota, no memory to fork, or no more processes or open files."""
    return isinstance(error, NodeFault) or (isinstance(error, OSError) and error.errno in _OF_THE_MACHINE)


def nearest(name: object, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, then all of them."""
    names = {each.casefold(): each for each in valid}
    if not names:
        return "none is accepted here"
    close = get_close_matches(str(name).casefold().replace("-iii", "3").replace("-ii", "2"), names, n=1, cutoff=0.5)
    guess = f"did you mean {names[close[0]]!r}? " if close else ""
    return f"{guess}Expected one of: {', '.join(names.values())}"


def choose(name: object, valid: Iterable[str], what: str) -> str:
    """The valid name that equals `name` in any letter case."""
    valid = list(valid)
    matches = [each for each in valid if each.casefold() == str(name).strip().casefold()]
    if not matches:
        raise InputError(f"unknown {what} {name!r}; {nearest(name, valid)}")
    return str(name) if name in matches else matches[0]


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file or key at fault in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
