"""`portfolio` as a share of the best rival's median hypervolume: the league, the MW problems, and a circle."""

import tempfile
import tomllib

import moocore
import numpy as np

import distmoea
from benchmarks.common import ROOT, show
from distmoea.problems.suites import coco

LEAGUE = tomllib.loads((ROOT / "experiments/league.toml").read_text())
LEVEL = 0.9995


def medians(problems):
    """COCO's problems have no known front, and are scaled by their nadir and the best values of any run."""
    with tempfile.TemporaryDirectory() as out:
        results = distmoea.run({**LEAGUE, "problems": problems}, out)
        volumes, runs = results.indicators("hv").set_index(["problem", "algorithm", "run"]).hv.copy(), results.runs()
    for label, use in problems.items():
        if coco.is_coco(use):
            own = runs[runs.problem == label]
            low = np.min([np.vstack(f).min(axis=0) for f in own.f], axis=0)
            span = coco.nadir(coco.function_of(use), coco.Instance()) - low
            for run in own.itertuples():
                volumes[label, run.algorithm, run.run] = moocore.hypervolume((np.vstack(run.f) - low) / span, ref=1.1)
    return volumes.groupby(["problem", "algorithm"], sort=False).median().unstack().loc[list(problems)]


def compare(problems):
    table = medians(problems)
    rivals = table.drop(columns="portfolio")
    ratios = table.portfolio / rivals.max(axis=1)
    rows = [
        [
            label,
            f"{table.portfolio[label]:.4f}",
            f"{row.max():.4f} `{row.idxmax()}`" if row.max() else 0,
            f"{ratios[label]:.3f}",
        ]
        for label, row in rivals.iterrows()
    ]
    show(["problem", "`portfolio`", "best rival", "ratio"], rows)
    rows = []
    for name in LEAGUE["algorithms"]:
        shares = (table[name] / table.drop(columns=name).max(axis=1)).fillna(1)
        rows.append([f"`{name}`", *((shares >= least).sum() for least in (LEVEL, 0.99, 0.98)), f"{shares.min():.3f}"])
    show(
        [f"of {len(table)}, against the best of the others", "level or ahead", "within 1%", "within 2%", "worst"], rows
    )


def main():
    compare(LEAGUE["problems"])
    compare({f"mw{number}": {} for number in range(1, 15)})
    circle = distmoea.Problem(lambda x: (x[0], x[1], x[0] ** 2 + x[1] ** 2 - 1), [(0, 1)] * 2, equalities=1)
    rows = []
    for name in ("portfolio", "ssga", "nsga2"):
        results = [distmoea.minimize(circle, name, evaluations=10_000, seed=seed) for seed in range(1_000, 1_011)]
        volume = np.median([moocore.hypervolume(each.f, ref=1.1) * each.feasible for each in results])
        rows.append([f"`{name}`", f"{volume / (1.21 - np.pi / 4):.3f}"])
    show(["on the circle", "share of the true front's hypervolume"], rows)
