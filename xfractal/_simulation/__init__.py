"""Exact Gaussian profiles and surfaces, as plain arrays."""
