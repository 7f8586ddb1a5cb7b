"""Opens any grid, and writes a map safely."""
