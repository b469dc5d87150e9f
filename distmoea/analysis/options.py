"""What a report shows: the `[report]` table of an experiment, which the command's flags override."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import Field

from distmoea.analysis.indicators import INDICATORS
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import Settings, fold_keys, plain

EVERY_PROBLEM = "*"


class ReportOptions(Settings):
    # GD and spread can rank a worse front higher, so they do not lead.
    indicators: list[str] = Field(default_factory=lambda: ["hv", "igd_plus"])
    hv_reference: float = Field(1.1, gt=0, le=1000)
    hv_point: dict[str, list[float]] | None = None  # of `hv_raw`, by problem
    summary: Literal["median", "mean"] = "median"
    baseline: str | None = None
    published: str | None = None
    note: str | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any], also: tuple[str, ...] = ()) -> Self:
        given = fold_keys(given)
        options = super().parse({**given, "hv_point": points_by_problem(given.get("hv_point"))}, also)
        with located("indicators"):
            names = indicator_names(options.indicators, has_points=bool(options.hv_point))
        return options.model_copy(update={"indicators": names})


def points_by_problem(given: Any) -> dict[str, Any] | None:
    """From a table of points by problem, one point for all, or flags such as zdt1=1.1,1.1."""
    if isinstance(given := plain(given), Mapping):
        return {str(problem): plain(point) for problem, point in given.items()}
    if not (isinstance(given, list) and given and all(isinstance(each, str) for each in given)):
        return {EVERY_PROBLEM: given} if given else None
    try:
        flags = [each.rpartition("=") for each in given]
        return {problem or EVERY_PROBLEM: list(map(float, point.split(","))) for problem, _, point in flags}
    except ValueError:
        raise InputError(f"hv_point: expected PROBLEM=NUMBER,NUMBER, got {', '.join(given)}") from None


def indicator_names(names: Iterable[str], has_points: bool) -> list[str]:
    chosen = [choose(name, [*INDICATORS, "all"], "indicator") for name in names]
    if not chosen:
        raise InputError(f"expected at least one of: {', '.join(INDICATORS)}")
    everything = [name for name in INDICATORS if name != "best" and (name != "hv_raw" or has_points)]
    return list(everything if "all" in chosen else dict.fromkeys(chosen))
