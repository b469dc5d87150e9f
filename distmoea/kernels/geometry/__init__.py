"""Measures in objective space: fronts, distances and hypervolume."""
