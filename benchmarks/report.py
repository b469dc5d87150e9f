"""Reports on Nag and Pal's whole study, and on a tenth of it."""

import tempfile

from benchmarks.common import DISTMOEA, STEADY_STATE, measured, show


def main():
    rows = []
    with tempfile.TemporaryDirectory() as out:
        for runs in (10, 100):
            measured(*DISTMOEA, "run", STEADY_STATE, "--runs", runs, "--out", out)
            kinds = ([], ["--indicators", "hv,igd_plus"], ["--format", "html"])
            costs = [measured(*DISTMOEA, "report", out, *flags) for flags in kinds]
            rows.append([f"{36 * runs:,}", *(f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in costs)])
    show(["runs", "text", "text with `hv,igd_plus`", "HTML"], rows)
