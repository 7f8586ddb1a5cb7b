"""The windows of one tile, and the sums over them that estimators ask for."""
