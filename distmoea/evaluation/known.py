"""A problem's `known` as rows of a record."""

import numpy as np

from distmoea.evaluation.rows import RecordRows
from distmoea.problems.formulation import Formulation


def known_rows(problem: Formulation) -> RecordRows | None:
    return problem.known and RecordRows.known(*problem.known)


def remarks_on_known(problem: Formulation) -> list[str]:
    """On the rows that cannot be used."""
    if (rows := known_rows(problem)) is None:
        return []
    question, scores, remarks = problem.question, rows.scores(problem.question), []
    if count := int(scores.is_incomplete.sum()):
        lacks = np.isnan(scores.given[scores.is_incomplete]).any(axis=0)
        names = [name for name, is_lacking in zip(question.wanted, lacks) if is_lacking and name in question.needed]
        remarks.append(f"{count:,} of {len(rows):,} rows lack a value for {' or '.join(names[:6]) or 'a formula'}")
    if count := int((~scores.is_inside).sum()):
        names = [each.name for each in question.variables if not each.encode(rows.values[each.name])[1].all()]
        remarks.append(f"{count:,} of {len(rows):,} rows lie outside the space, in {' or '.join(names[:6])}")
    remarks = [f"known: {each}. They are listed, but are no designs and do not guide the search." for each in remarks]
    if count := int((scores.is_answer & np.isnan(scores.y[:, : len(question.signs)]).any(axis=1)).sum()):
        remarks.append(f"known: {count:,} of {len(rows):,} rows lack an objective and miss a limit, so are infeasible.")
    return remarks
