"""Names for the array types in annotations."""

from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Arrays = dict[str, NDArray[Any]]

_Field = TypeVar("_Field")
WorkSpace = Annotated[_Field, "work space"]  # a field of a state that holds nothing between steps; it is not saved

NO_OBJECTIVE = 1e100  # what a search sees where an infeasible point has no value for an objective
