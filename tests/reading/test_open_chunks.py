import math

import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st

import xfractal
from xfractal._io.readers.chunking import LEAST_CELLS, MOST_CELLS, suited_chunks


@pytest.mark.parametrize(
    ("shape", "blocks", "window", "expected"),
    [
        ((32768, 32768), (512, 512), (256, 256), (2048, 2048)),
        ((32768, 32768), (256, 256), (48, 48), (1536, 3072)),
        ((40000, 40000), (1, 40000), (256, 256), (256, 40000)),
        ((40000, 40000), None, (256, 256), (512, 8192)),
        ((9000, 720, 1440), (1, 720, 1440), (1, 32, 32), (5, 720, 1440)),
        ((90, 8000, 8000), (1, 8000, 8000), (1, 32, 32), (1, 8000, 8000)),
        ((100, 100), (10, 10), (256, 256), (100, 100)),
    ],
)
def test_usual_layouts(shape, blocks, window, expected):
    assert suited_chunks(shape, blocks, window) == expected


axes = st.tuples(st.integers(1, 10**5), st.integers(1, 200), st.integers(1, 500))


@given(st.lists(axes, min_size=1, max_size=3))
def test_chunks_are_whole_blocks_of_a_fair_size(axes):
    shape, blocks, window = zip(*axes, strict=True)
    chunks = suited_chunks(shape, blocks, window)
    assert all(c == n or c % b == 0 for c, n, b in zip(chunks, shape, blocks, strict=True))
    assert min(LEAST_CELLS, math.prod(shape)) <= math.prod(chunks) <= MOST_CELLS


def test_a_huge_store_opens_lazily(tmp_path):
    zarr.create_array(tmp_path / "a", shape=(200_000, 200_000), chunks=(1000, 1000), dtype="f4")
    data = xfractal.open(tmp_path / "a", window={"x": 300, "y": "5 km"})
    assert data.data.chunksize == (2000, 3000)
    assert data[-2:, -2:].sum() == 0
