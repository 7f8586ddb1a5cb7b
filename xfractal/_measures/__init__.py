"""What is computed for each window: estimates, their points, flags and grain. Plain arrays."""
