"""Reports in real LaTeX and a real browser."""

import json
import os
import re
import subprocess

from tests.helpers import needs


@needs("pdflatex")
def test_the_latex_compiles(command, study, hostile, tmp_path):
    for folder in (study, hostile):
        command("report", folder, "--out", "tables.tex")
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"],
            capture_output=True,
            errors="replace",
        )
        assert done.returncode == 0, done.stdout[-1500:]
    assert r"\textless{}b\textgreater{}x\_1\&50\%" in (tmp_path / "tables.tex").read_text()


@needs("chromium")
def test_the_page_loads_with_no_error_or_outside_request(command, study, tmp_path):
    command("report", study, "--out", "page.html")
    quiet = [
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    flags = [
        "headless",
        *quiet,
        f"user-data-dir={tmp_path}/profile",
        "enable-logging=stderr",
        "log-net-log=net.json",
        "dump-dom",
    ]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND", *(["no-sandbox"] if os.geteuid() == 0 else [])]
    done = subprocess.run(
        ["chromium", *(f"--{flag}" for flag in flags), (tmp_path / "page.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert done.returncode == 0 and "CONSOLE" not in done.stderr
    assert done.stdout.count("<img") == 3 * (3 + 2 + 1 + 1) + 1 and "each island" in done.stdout
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', done.stdout)} == {"data:"}
    requests = [event.get("params", {}) for event in json.loads((tmp_path / "net.json").read_text())["events"]]
    assert not [
        each["url"]
        for each in requests
        if "url" in each and each.get("initiator", "not an origin") in ("null", "file://")
    ]
