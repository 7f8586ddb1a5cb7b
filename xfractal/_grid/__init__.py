"""Labels off, labels on: dims, spacing, nodata, output coordinates and CRS."""
