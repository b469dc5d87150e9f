"""What a report shows: the `[report]` table of an experiment, which the command's flags override."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import Field

from distmoea.analysis.indicators import INDICATORS
from distmoea.support.errors import InputError, choose, located
from distmoea.support.settings import Settings


class ReportOptions(Settings):
    # GD and spread can rank a worse front higher, so they do not lead.
    indicators: list[str] = Field(default_factory=lambda: ["hv", "igd_plus"])
    hv_reference: float = Field(1.1, gt=0, le=1000)
    summary: Literal["median", "mean"] = "median"
    baseline: str | None = None
    published: str | None = None
    note: str | None = None

    @classmethod
    def parse(cls, given: Mapping[str, Any], also: tuple[str, ...] = ()) -> Self:
        options = super().parse(given, also)
        with located("indicators"):
            return options.model_copy(update={"indicators": indicator_names(options.indicators)})


def indicator_names(names: Iterable[str]) -> list[str]:
    chosen = [choose(name, [*INDICATORS, "all"], "indicator") for name in names]
    if not chosen:
        raise InputError(f"expected at least one of: {', '.join(INDICATORS)}")
    return list(INDICATORS if "all" in chosen else dict.fromkeys(chosen))
