"""The page of designs in real Chromium."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import distmoea
from distmoea.report import explorer
from tests.helpers import needs
from tests.simulators import OUTPUTS, SPACE, bracket

pytestmark = needs("chromium")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"])


@contextmanager
def opened(browser, path):
    """Afterwards there must have been no error, no dialog and no request."""
    page, trouble = browser.new_context(viewport={"width": 1366, "height": 1000}, offline=True).new_page(), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    page.on(
        "request", lambda request: request.url.startswith(("file:", "blob:", "data:")) or trouble.append(request.url)
    )
    page.goto(Path(path).resolve().as_uri())
    page.wait_for_selector(".scatter .point")
    yield page
    page.context.close()
    assert not trouble


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=5)
    page.mouse.up()


def saved(page):
    with page.expect_download() as download:
        page.click(".save")
    return pd.read_csv(download.value.path(), float_precision="round_trip")


def test_brushing_moves_the_table_and_the_scatter_and_is_saved(command, browser):
    problem = distmoea.Problem(bracket, space=SPACE, **OUTPUTS)
    study = {"runs": 1, "evaluations": 1000, "algorithms": ["nsga2"], "problems": {"bracket": problem}}
    designs = distmoea.run(study, "out", serial=True).designs()
    command("report", "out", "--format", "html")
    with opened(browser, "out/report.html") as page:
        rows, everything = page.locator(".table tbody tr"), f"{len(designs)} of {len(designs)} designs selected"
        expect(page.locator(".count")).to_have_text(everything)
        box = page.locator(".axis-brush .background").nth(6).bounding_box()  # of the mass
        middle = box["x"] + box["width"] / 2
        drag(page, (middle, box["y"] + box["height"] * 0.4), (middle, box["y"] + box["height"] * 0.7))
        expect(page.locator(".count")).not_to_have_text(everything)
        low, high = page.evaluate("document.querySelector('.parallel').data[0].dimensions[6].constraintrange")
        inside = designs[designs.mass.between(low, high)]
        assert 0 < len(inside) == rows.count() < len(designs)
        assert (
            page.evaluate("document.querySelector('.scatter').data.find(t => t.name === 'designs').x")
            == inside.mass.tolist()
        )
        for _ in range(2):
            page.locator(".table th", has_text="life").click()
        expected = inside.sort_values("life", ascending=False, ignore_index=True).drop(columns="problem")
        pd.testing.assert_frame_equal(saved(page), expected, check_dtype=False)

        page.click(".clear")
        expect(page.locator(".count")).to_have_text(everything)
        box = page.locator(".scatter .nsewdrag").bounding_box()
        drag(page, (box["x"] + 3, box["y"] + 3), (box["x"] + box["width"] / 2, box["y"] + box["height"] - 3))
        expect(page.locator(".count")).not_to_have_text(everything)
        left = designs.mass[: rows.count()].tolist()
        assert 0 < len(left) < len(designs) and saved(page).mass.tolist() == left[::-1]  # still sorted by life

        page.click(".clear")
        page.select_option(".x", label="width")
        page.select_option(".y", label="metal")
        page.wait_for_function("document.querySelector('.scatter').data.find(t => t.name === 'failed').x.length > 0")


def test_names_and_choices_stay_text(command, browser, monkeypatch):
    words = ["</script><script>alert(1)</script>", '<a href="//x.test">a</a>', "=1+1", "<!-- %{x} &lt; 鋼 فولاذ"]
    problem = distmoea.Problem(
        lambda v: (v["=x"], 1 - v["=x"]),
        space={"=x": (0, 1), words[1]: {"choices": words}},
        objectives=[words[0], "<b>b"],
    )
    distmoea.run(
        {"runs": 1, "evaluations": 100, "algorithms": ["ssga"], "problems": {words[0]: problem}}, "out", serial=True
    )
    monkeypatch.setitem(explorer.MOST_POINTS, "design", 40)
    command("designs", "out", "--format", "html")
    with opened(browser, "out/designs.html") as page:
        assert "thinned evenly to 40 of 100 designs" in page.inner_text("ul") and words[0] in page.inner_text("h2")
        assert set(page.locator(".table td:nth-child(2)").all_text_contents()) == set(words)
        page.select_option(".y", index=1)
        hovers = set()
        for k in range(40):
            page.evaluate(
                f"Plotly.Fx.hover(document.querySelector('.scatter'), [{{curveNumber: 4, pointNumber: {k}}}])"
            )
            page.wait_for_timeout(55)  # Plotly holds back quicker hovers
            hovers |= set(page.locator(".hovertext .line").all_text_contents())
        assert {f"{words[1]} = {word}" for word in words} <= hovers
        assert page.locator(".explorer a[href], .explorer svg a, .explorer b").count() == 0
        ticks = page.locator(".parallel .tick text, .parallel .axis-title").all_text_contents()
        assert (
            "=1+1" in ticks
            and any(each.startswith("<a href=") for each in ticks)
            and any(each.startswith("<b>b") for each in ticks)
        )
        frame = saved(page)
    assert list(frame)[:2] == ["'=x", words[1]] and set(frame[words[1]]) == {*words[:2], "'=1+1", words[3]}
    assert "'=1+1" in command("designs", "out", "--format", "csv").out


def test_the_sliders_make_the_commands_pick_and_the_effects_are_drawn(command, browser):
    problem = distmoea.Problem(bracket, space=SPACE, **OUTPUTS)
    results = distmoea.run({"runs": 1, "algorithms": ["sample"], "problems": {"bracket": problem}}, "out", serial=True)
    command("designs", "out", "--format", "html", "--pick")
    with opened(browser, "out/designs.html") as page:
        widths = []
        for weight in (1, 10, 0.1):
            weight == 1 or page.locator(".weights input").first.fill(str(weight))
            widths.append(results.designs(pick=True, weights={"mass": weight}).width[0])
            expect(page.locator("tr.marked td").first).to_have_text(f"{widths[-1]:.6g}")
        assert len(set(widths)) == 3 and page.locator(".strongest > div").count() == 4
        labels = page.evaluate(
            "document.querySelector('.parallel').data[0].dimensions.flatMap((each) => each.ticktext)"
        )
        assert all(len(re.sub(r"\D", "", each).strip("0")) <= 2 for each in labels if isinstance(each, str))


def test_a_page_with_one_objective_and_a_permutation(command, browser):
    problem = distmoea.Problem(
        lambda v: v["a"] + v["order"].index("x"), None, 1, space={"a": (0, 1), "order": {"permutation": list("zyx")}}
    )
    distmoea.run({"evaluations": 60, "problems": {"p": problem}}, "out", serial=True)
    command("designs", "out", "--format", "html")
    with opened(browser, "out/designs.html") as page:
        assert saved(page).order[0] in ("x y z", "x z y")
