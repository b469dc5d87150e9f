"""MOEA Framework's result files, whose entries are snapshots of a run, each after a line such as `//NFE=5000`."""

import re
from itertools import pairwise

_SNAPSHOT = re.compile(r"^\s*//\s*NFE\s*=\s*(\d+)", re.MULTILINE)
_VARIABLES = re.compile(r"^#\s*(?:NumberOf)?Variables\s*=\s*(\d+)", re.MULTILINE)


def final_sets(text: str, objectives: int) -> str:
    """The text with only each run's last snapshot, and only the objectives of its feasible solutions.

    A count of evaluations that does not grow begins a new run. Any other file's text stays as it is.
    """
    variables, snapshots = _VARIABLES.search(text), list(_SNAPSHOT.finditer(text))
    for own, following in reversed(list(pairwise(snapshots))):
        if int(following[1]) > int(own[1]):
            text = text[: own.end()] + "\n" * text.count("\n", own.end(), following.start()) + text[following.start() :]
    if not variables:
        return text
    lines, first = [], int(variables[1])
    for line in text.split("\n"):
        if len(words := line.split()) < first + objectives or words[0].startswith(("#", "//")):
            lines.append(line)
        elif all(re.fullmatch(r"-?0(\.0*)?", each) for each in words[first + objectives :]):
            lines.append(" ".join(words[first : first + objectives]))
    return "\n".join(lines)
