"""One run: problem + algorithm + seed -> record."""
