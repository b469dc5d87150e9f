"""All that depends on numba's internals: the compiler, its cache, SIMD and calls by address."""
