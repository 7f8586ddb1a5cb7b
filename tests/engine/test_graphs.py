"""What the engine reads, and how much of it at once."""

import collections
import itertools

import dask
import dask.array
import numpy as np
import plain
import pytest
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xfractal._engine import eager, lazy


def counted(shape, chunks):
    """A lazy grid, and how often each of its chunks was read."""
    reads = collections.Counter()

    def read(block_id, block_info):
        reads[block_id] += 1
        return plain.rough(block_info[None]["chunk-shape"], block_id).astype("f4")

    chunks = dask.array.core.normalize_chunks(chunks, shape)
    array = dask.array.map_blocks(read, chunks=chunks, meta=np.empty((0,) * len(shape), "f4"))
    return xr.DataArray(array, dims=["time", "y", "x"][-len(shape) :]), reads


@pytest.mark.parametrize(
    "options", [{}, {"window": 24}, {"window": 24, "step": 5, "boundary": "wrap"}]
)
def test_each_chunk_is_read_once(options):
    data, reads = counted((96, 120), 20)
    data.fractal.estimate(["transect", "isotropic"], **options).compute()
    assert reads == dict.fromkeys(itertools.product(range(5), range(6)), 1)


def test_a_corner_of_a_huge_grid_computes_alone():
    data, reads = counted((200_000, 200_000), 2000)
    corner = data.fractal.transect(window=256, step=64)[:2, :2].compute()
    assert corner.notnull().all()
    assert set(reads) <= {(0, 0), (0, 1), (1, 0), (1, 1)}


@pytest.mark.parametrize(
    ("shape", "chunks", "call"),
    [
        ((400, 8, 8), (1, 8, 8), lambda da: da.fractal.madogram("time")),
        ((600, 600), 50, lambda da: da.fractal.transect()),
        ((600, 600), 50, lambda da: da.fractal.estimate("isotropic").fractal_dimension),
    ],
)
def test_whole_extents_are_never_gathered(shape, chunks, call, monkeypatch):
    data, _ = counted(shape, chunks)
    sizes, compute_part = [], lazy.compute_part

    def watched(job, cells, tile):
        sizes.append(cells.size)
        return compute_part(job, cells, tile)

    monkeypatch.setattr(lazy, "compute_part", watched)
    np.testing.assert_allclose(call(data), call(data.compute()), atol=1e-5)
    assert max(sizes) < data.size / 8


def test_chunks_are_regular_whatever_the_input():
    data, _ = counted((60, 100), ((7, 30, 0, 23), (50, 1, 49)))
    for result in (data.fractal.transect(window=9, step=2), data.fractal.madogram("x")):
        assert all(len(set(sizes[:-1])) <= 1 and sizes[-1] <= sizes[0] for sizes in result.chunks)
        assert result.notnull().all()


def test_different_calls_have_different_keys_and_equal_calls_the_same():
    data, _ = counted((40, 40), 20)
    calls = [{}, {"p": 2}, {"nodata": 1}, {"step": 5}, {"min_valid": 1}, {"boundary": "pad"}, {}]
    names = [data.fractal.transect(window=10, **options).data.name for options in calls]
    assert names[0] == names[-1]
    assert len(set(names)) == len(calls) - 1


@pytest.mark.parametrize("options", [{}, {"window": 20, "step": 10}])
def test_a_file_backed_array_is_read_in_tiles(options, monkeypatch):
    z, sizes = plain.rough((300, 300)), []

    class File(BackendArray):
        shape, dtype = z.shape, z.dtype

        def __getitem__(self, key):
            sizes.append(z[key.tuple].size)
            return z[key.tuple]

    monkeypatch.setattr(eager, "_TILE_BYTES", 100_000)
    data = xr.DataArray(xr.Variable(["y", "x"], indexing.LazilyIndexedArray(File())))
    result = data.fractal.transect(**options)
    assert result.chunks is None
    assert max(sizes) < z.size / 4
    np.testing.assert_allclose(result, xr.DataArray(z).fractal.transect(**options))


@pytest.mark.parametrize("chunks", [None, 5])
def test_an_empty_other_dim_gives_an_empty_result(chunks):
    data = xr.DataArray(np.zeros((0, 20)), dims=["station", "x"])
    assert (data.chunk(chunks) if chunks else data).fractal.madogram("x").shape == (0,)
