"""`surrogate`: the search, its Gaussian processes, and the candidates that it breeds on them."""
