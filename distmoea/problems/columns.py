"""Finding a problem's variables and outputs among the columns of a user's table."""

import re
from difflib import get_close_matches

from distmoea.problems.question import Question
from distmoea.support.errors import InputError, choose

# What a table of evaluations has besides the variables and outputs. Four columns come before those, and the rest after.
RECORD_COLUMNS = (
    *("algorithm", "problem", "run", "evaluation"),
    *("violation", "status", "message", "seconds", "repeat", "known"),
)


def place_of(name: str, header: list[str]) -> int | None:
    """The column with this name: as it is spelt, else in any letter case, else with a unit in brackets after it."""
    spellings = (
        lambda title: title.strip() == name,
        lambda title: title.strip().casefold() == name.casefold(),
        lambda title: re.sub(r"\s*(\[.*\]|\(.*\))$", "", title.strip()).casefold() == name.casefold(),
    )
    for is_spelt_so in spellings:
        places = [k for k, title in enumerate(header) if is_spelt_so(title)]
        if len(places) > 1:
            raise InputError(f"{header[places[1]]!r} is there twice; keep one")
        if places:
            return places[0]
    return None


def variable_columns(header: list[str], question: Question, may_have_others: bool = False) -> list[int]:
    """Where each variable is. Another column is passed over, unless it looks like a slip for a variable's name."""
    aliases, outputs = question.column_names(RECORD_COLUMNS)
    others = {
        name.casefold() for name in (*RECORD_COLUMNS, *outputs, *question.formulas.texts, "solution", "replicates", "")
    }
    spelt = [alias if alias in header else name for name, alias in zip(question.space.names, aliases)]
    exact = {title: k for k, title in enumerate(header)} if len({*map(str.casefold, header)}) == len(header) else {}
    places = {name: exact[name] if name in exact else place_of(name, header) for name in spelt}
    missing, used = [name for name, place in places.items() if place is None], set(places.values())
    for title in (title for k, title in enumerate(header) if k not in used and title.casefold() not in others):
        suspects = [name.casefold() for name in (missing if may_have_others else spelt)]
        if (missing and not may_have_others) or get_close_matches(title.casefold(), suspects, cutoff=0.75):
            choose(title, missing or spelt, "variable")
    if missing:
        raise InputError(f"there is no value for {', '.join(missing[:10])}; give every variable")
    return [place for place in places.values() if place is not None]
