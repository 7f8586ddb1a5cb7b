"""The limit on the memory that a simulation may take."""

import os

MOST_BYTES = 8 * 2**30


def memory_limit() -> int:
    try:
        return min(MOST_BYTES, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):
        return MOST_BYTES


def check_memory(needed: float, request: str, remedy: str) -> None:
    if needed > memory_limit():
        raise ValueError(
            f"{request} needs about {min(needed, 10**300) / 2**30:.3g} GiB of memory, and the "
            f"limit is {memory_limit() / 2**30:.3g} GiB. {remedy}"
        )
