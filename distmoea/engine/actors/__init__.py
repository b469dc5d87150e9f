"""Runs that need more than one process: a coordinator actor, with actors for islands or for evaluations."""
