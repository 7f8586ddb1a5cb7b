"""The public functions and their docstrings."""
