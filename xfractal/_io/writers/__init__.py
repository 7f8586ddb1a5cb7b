"""Streams a result into NetCDF, Zarr or GeoTIFF without putting any existing data at risk."""
