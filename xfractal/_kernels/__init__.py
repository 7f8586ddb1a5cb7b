"""Compiled loops over plain arrays: the only place that uses Numba."""
