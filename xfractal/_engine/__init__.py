"""Runs a function of windows over an array, on threads or Dask. Knows no fractals."""
