"""Compiled building blocks. They take arrays, check nothing and allocate nothing."""
