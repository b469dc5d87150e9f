"""A study from start to end: the queue of runs, batches, the serial backend and progress. Nothing here imports Ray."""
