"""The windows of one tile, as estimators see them."""


class Windows:
    """The windows of one tile."""
