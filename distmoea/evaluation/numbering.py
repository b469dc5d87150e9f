"""The four numbers that an evaluation has, and how each follows from the first.

`spent` is how many points the search has had scored before it. The first of them are known already, and are free.
`paid` counts against the budget: it leaves out the free points, and includes the rows of earlier questions.
`index` is the key of its row in the record, and the column `evaluation` of tables.
`noise_seed`, in models/model.py, follows from the index. It is what a noisy model gets.
"""

from typing import NamedTuple

from distmoea.evaluation.past import Inheritance


class Numbering(NamedTuple):
    free: int = 0
    inheritance: Inheritance = Inheritance()

    def paid(self, spent: int) -> int:
        return self.inheritance.paid + max(spent - self.free, 0)

    def index(self, spent: int) -> int:  # type: ignore[override]
        return self.inheritance.next_index + spent - self.free

    def most_spent(self, budget: int) -> int:
        """The budget as the search counts it. If nothing is left to pay for, the search does not run."""
        left = budget - self.inheritance.paid
        return self.free + left if left > 0 else 0
