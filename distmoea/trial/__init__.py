"""One run: from a problem, an algorithm and a seed to its outcome."""
