"""The archives in which searches keep their best solutions."""
