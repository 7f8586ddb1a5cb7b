"""Readers that turn files into lazy, masked layers, and the joining of layers into one grid."""

from xfractal._io.readers.points import is_scattered
from xfractal._io.readers.sources import expand_sources

__all__ = ["expand_sources", "is_scattered"]
