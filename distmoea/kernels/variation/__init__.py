"""Making new points: sampling, crossover and mutation."""
