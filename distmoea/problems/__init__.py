"""`Problem`, the benchmark suites with their fronts, and the ways to reach users' code."""
