"""Confidence intervals, from the estimates of simulated fractional Brownian motion."""
