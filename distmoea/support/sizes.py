"""Sizes past which input is refused at once. Each is well above real use; docs/experiments.md lists them."""

RUNS = 1_000_000
TRIALS = 10_000_000
EVALUATIONS = 10**12
VARIABLES = 100_000
BITS = 1_000_000  # of one bit string
ITEMS = 100_000  # of one permutation
SWEEP = 1_000  # combinations of one label
OBJECTIVES = 100
CONSTRAINTS = 100_000
POPULATION = 20_000
POPULATION_VALUES = 200_000_000  # members times variables
ISLANDS = 1_000
PARALLEL = 10_000
WORKERS = 4_096
SNAPSHOTS = 1_000
LABEL_LENGTH = 200
