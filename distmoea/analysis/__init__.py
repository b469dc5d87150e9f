"""Indicators and statistics, as functions on arrays."""
