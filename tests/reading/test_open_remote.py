import functools
import http.server
import io
import re
import threading

import dask
import fsspec
import pytest
from numpy.testing import assert_array_equal

import xfractal

pytest.importorskip("aiohttp")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
NAMES = ["3.nc", "4.nc", "2.zarr", "3.zarr", "a.tif", "a.xyz"]


class Plain(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Ranged(Plain):
    def send_head(self):
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if not span:
            return super().send_head()
        try:
            with open(self.translate_path(self.path), "rb") as file:
                whole = file.read()
        except OSError:
            return super().send_head()
        start = int(span[1])
        part = whole[start : int(span[2] or len(whole)) + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{start + len(part) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return io.BytesIO(part)


@pytest.fixture
def folder(tmp_path, located):
    located.to_netcdf(tmp_path / "3.nc", format="NETCDF3_CLASSIC")
    located.to_netcdf(tmp_path / "4.nc")
    located.to_zarr(tmp_path / "2.zarr", zarr_format=2)
    located.to_zarr(tmp_path / "3.zarr", zarr_format=3)
    located.rio.to_raster(tmp_path / "a.tif")
    located.astype(float).to_series().to_csv(tmp_path / "a.xyz")
    return tmp_path


@pytest.fixture
def serve(folder):
    servers = []

    def serve(handler):
        handler = functools.partial(handler, directory=folder)
        servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("handler", [Plain, Ranged])
def test_http(serve, dem, handler):
    url = serve(handler)
    for name in [*NAMES, "4.nc?key=1", "a.tif?key=1", "*.tif"]:
        assert_array_equal(xfractal.open(f"{url}/{name}", chunks=16).sortby("y"), dem[::-1])
    with pytest.raises(FileNotFoundError, match=r"absent\.nc"):
        xfractal.open(f"{url}/absent.nc")


def test_other_file_systems(folder, dem):
    memory = fsspec.filesystem("memory")
    memory.put(str(folder), f"/{folder.name}", recursive=True)
    for name in [*NAMES, "*.tif"]:
        assert_array_equal(xfractal.open(f"memory://{folder.name}/{name}").sortby("y"), dem[::-1])
    memory.rm(f"/{folder.name}", recursive=True)


def test_a_raster_with_a_header_file(serve, folder, located):
    located.rio.to_raster(folder / "b.img", driver="ENVI")
    data = xfractal.open(f"{serve(Ranged)}/b.img")
    assert_array_equal(data, located)
    assert data.rio.crs == located.rio.crs


@pytest.mark.parametrize("name", ["a.tif", "4.nc"])
def test_a_file_that_vanishes_is_an_error(serve, folder, name):
    data = xfractal.open(f"{serve(Ranged)}/{name}")
    (folder / name).unlink()
    with pytest.raises(OSError, match=name):
        data.compute()


def test_worker_processes_read_files_and_urls(serve, folder, dem):
    distributed = pytest.importorskip("distributed")
    arrays = [
        xfractal.open(f"{root}/{name}", chunks=16).sortby("y")
        for root in (folder, serve(Ranged))
        for name in NAMES
    ]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 3}
    with distributed.Client(n_workers=1, **options):
        for data in dask.compute(*arrays):
            assert_array_equal(data, dem[::-1])
