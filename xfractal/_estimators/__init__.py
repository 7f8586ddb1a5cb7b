"""The estimators, one family a file, on plain arrays."""
