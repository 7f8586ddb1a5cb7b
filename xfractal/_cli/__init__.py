"""The `xfractal` command: a thin layer over the package's functions."""

from xfractal._cli.commands import main

__all__ = ["main"]
