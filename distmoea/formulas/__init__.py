"""Arithmetic that users type: formulas, the values of limits, and `when`. It is parsed, and never run as code."""
