"""The powers in SBX and polynomial mutation, which would otherwise be most of their cost."""

import numpy as np

from distmoea.kernels.jit.compiler import inlined


@inlined
def power(base: float, exponent: float) -> float:
    """`base ** exponent` for a base in [0, 1]: by squaring when the exponent is whole, as it nearly always is."""
    whole = int(exponent)
    if whole != exponent:
        return base**exponent
    result = 1.0
    while whole > 1:
        result *= base if whole & 1 else 1.0
        base *= base
        whole >>= 1
    return result * base if whole else result


@inlined
def root(value: float, degree: float) -> float:
    """`value ** (1 / degree)`, to within rounding."""
    return np.exp(np.log(value) / degree)
