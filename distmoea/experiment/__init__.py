"""From a file to validated settings, and from those to the pairs of algorithm and problem that are to run."""
