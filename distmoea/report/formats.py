"""Tables as text, Markdown and LaTeX, and the flat CSV. Whatever a label holds, it comes out as text."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.cells import cell_len

from distmoea.analysis.indicators import INDICATORS
from distmoea.report.scores import Scores
from distmoea.report.tables import Published, Table, TableValue
from distmoea.support import text
from distmoea.support.text import printable

NOTE_WIDTH = 110


def as_text(tables: list[Table]) -> str:
    return "\n".join(map(_text_table, tables))


def _padded(column: Sequence[str]) -> tuple[list[str], int]:
    """Printable texts that are all as wide on a terminal, and that width."""
    if (whole := "".join(column)).isascii() and whole.isprintable():  # as numbers are, and many times quicker
        lengths = list(map(len, column))
    else:
        column = list(map(printable, column))
        lengths = list(map(cell_len, column))
    width = max(lengths)
    return [text + " " * (width - length) for text, length in zip(column, lengths)], width


def _text_table(table: Table) -> str:
    def show(entry: TableValue) -> str:
        if not entry.mark and not entry.best:
            return entry.text
        return " ".join(filter(None, [entry.text, entry.mark, "*" * entry.best]))

    grid = [[*table.heads, *table.columns], *([*row.heads, *map(show, row.entries)] for row in table.rows)]
    columns, widths = zip(*map(_padded, zip(*grid)))
    lines = ["  ".join(line).rstrip() for line in zip(*columns)]
    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    totals = 1 + sum(row.kind != "total" for row in table.rows)
    body = [lines[0], rule, *lines[1:totals], *([rule, *lines[totals:]] if lines[totals:] else [])]
    has_best = any(entry.best for row in table.rows for entry in row.entries)
    notes = [textwrap.fill(printable(note), NOTE_WIDTH, break_on_hyphens=False) for note in table.notes]
    return "\n".join([printable(table.title), "", *body, "", *(["* best"] if has_best else []), *notes, ""])


def as_markdown(tables: list[Table]) -> str:
    return "\n".join(map(_markdown_table, tables))


def _markdown(text: str) -> str:
    text = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(printable(text).split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _markdown_table(table: Table) -> str:
    def show(entry: TableValue) -> str:
        return f"{f'**{_markdown(entry.text)}**' if entry.best else _markdown(entry.text)} {entry.mark}".strip()

    grid = [
        list(map(_markdown, [*table.heads, *table.columns])),
        ["---"] * (len(table.heads) + len(table.columns)),
        *([*map(_markdown, row.heads), *map(show, row.entries)] for row in table.rows),
    ]
    lines = [f"| {' | '.join(line)} |" for line in grid]
    return "\n".join([f"### {_markdown(table.title)}", "", *lines, "", " ".join(map(_markdown, table.notes)), ""])


_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*-`'"},  # which would be options after \\, or ligatures
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    **dict.fromkeys("\u00b5\u03bc", r"\ensuremath{\mu}"),
    **{
        chr(ord("\u03b1") + offset): rf"\ensuremath{{\{name}}}"
        for offset, name in {
            0: "alpha",
            1: "beta",
            2: "gamma",
            3: "delta",
            4: "epsilon",
            6: "eta",
            10: "lambda",
            18: "sigma",
        }.items()
    },
}
_LATEX_LETTERS = re.compile(
    "[ -~\u00c0-\u00cf\u00d1-\u00dd\u00df-\u00ef\u00f1-\u00fd\u00ff]"
)  # what pdflatex sets unaided


def _latex(text: str) -> str:
    text = " ".join(text.split())
    escaped = (_LATEX.get(each) or (each if _LATEX_LETTERS.match(each) else f"U+{ord(each):04X}") for each in text)
    return re.sub(r"(?<=\w)\{-\}(?=\w)", "-", "".join(escaped))


def as_latex(tables: list[Table]) -> str:
    """A whole document. Each `table` can be copied out of it, and needs booktabs and graphicx."""
    head = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
    ]
    return "\n".join([*head, *(f"\n{_latex_table(table)}\n\\clearpage" for table in tables), r"\end{document}", ""])


def _latex_table(table: Table) -> str:
    def show(entry: TableValue) -> str:
        text = rf"\textbf{{{_latex(entry.text)}}}" if entry.best else _latex(entry.text)
        return f"{text} ${entry.mark}$" if entry.mark else text

    lines = [r"\toprule", " & ".join(map(_latex, [*table.heads, *table.columns])) + r" \\", r"\midrule"]
    for before, row in zip([None, *table.rows], table.rows):
        if before and row.kind == "total" != before.kind:
            lines.append(r"\midrule")
        lines.append(" & ".join([*map(_latex, row.heads), *map(show, row.entries)]) + r" \\")
    return "\n".join(
        [
            r"\begin{table}[!htb]\centering\small",
            rf"\caption{{{_latex(table.title)}}}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * (len(table.heads) + len(table.columns))}}}",
            *lines,
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_latex(' '.join(table.notes))}}}",
            r"\end{table}",
        ]
    )


def defused(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    def cell(value: Any) -> Any:
        return (
            defused(value)
            if isinstance(value, str)
            else ""
            if isinstance(value, float) and math.isnan(value)
            else value
        )

    file = io.StringIO()
    csv.writer(file, lineterminator="\r\n").writerows([map(cell, row) for row in rows])
    return _with_newlines(file.getvalue())


def _with_newlines(text: str) -> str:
    """Rows are written with CRLF, which makes the writer quote a carriage return too, and then end in a newline."""
    parts = text.split('"')
    parts[::2] = [each.replace("\r\n", "\n") for each in parts[::2]]
    return '"'.join(parts)


def frame_as_csv(frame: pd.DataFrame) -> str:
    def cell(value: Any) -> Any:
        value = text.as_text(value) if isinstance(value, np.ndarray) and value.ndim == 1 else value
        return defused(value) if isinstance(value, str) else value

    frame = frame.copy()
    for name in (name for name in frame.columns if not pd.api.types.is_numeric_dtype(frame[name])):
        frame[name] = frame[name].map(cell)
    return _with_newlines(frame.rename(columns=defused).to_csv(index=False, lineterminator="\r\n"))


def as_csv(scores: Scores, published: Published) -> str:
    """A row for each problem, algorithm and indicator."""
    rows = []
    for problem, reference in scores.references.items():
        tests = {indicator: scores.comparisons(indicator, problem) for indicator in scores.options.indicators}
        for algorithm, cell in scores.data.cells_of(problem).items():
            for indicator, comparisons in tests.items():
                pair, test = (algorithm, problem), comparisons.get(algorithm)
                figures = published.of(indicator, pair)
                rows.append(
                    {
                        "problem": problem,
                        "algorithm": algorithm,
                        "indicator": indicator,
                        "runs": len(scores.values(indicator, pair)),
                        **scores.summary(indicator, pair),
                        "failed": len(cell.failed),
                        "infeasible": cell.infeasible,
                        "missing": cell.missing,
                        "baseline": test and scores.baseline,
                        "p_value": test and test.p,
                        "a12": test and test.effect,
                        **{f"published_{name}": figures.get(name) for name in ("median", "iqr", "mean", "std")},
                        "reference_front": scores.origins[problem] if INDICATORS[indicator].uses_front else None,
                        "approximate": indicator in ("hv", "hv_raw")
                        and reference is not None
                        and not reference.exact_hv,
                    }
                )
    return csv_text([list(rows[0]), *(list(row.values()) for row in rows)])
