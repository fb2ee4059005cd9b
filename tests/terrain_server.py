"""A stand-in for the Copernicus server, on loopback. It serves as an HTTP proxy too."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import rasterio


def tile_bytes(height, west, south, rows=1200):
    """As published: cell centres on the whole degrees, and fewer columns above 50°."""
    columns = rows if -50 <= south < 50 else rows * 2 // 3
    lon, lat = west + np.arange(columns) / columns, south + 1 - np.arange(rows)[:, None] / rows
    grid = rasterio.Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / rows, south + 1 + 0.5 / rows)
    shape = {"width": columns, "height": rows, "count": 1, "dtype": "float32", "tiled": True}
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs="EPSG:4326", transform=grid, compress="deflate", **shape
        ) as tile:
            tile.write(np.broadcast_to(height(lon, lat), (rows, columns)).astype("float32"), 1)
        return memory.read()


class TerrainServer(ThreadingHTTPServer):
    """`height` gives metres from longitude and latitude. `answer` may be replaced, to misbehave."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.requests = f"http://127.0.0.1:{self.server_port}", []
        self.height = lambda lon, lat: 500.0
        self.lacks = lambda name: False
        self.tile_list = None
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def squares(self):
        return sorted(re.findall(r"([NS]\d+)_00_([EW]\d+)_00_DEM.tif", " ".join(self.requests)))

    def content(self, path):
        if path.endswith("/tileList.txt"):
            return self.tile_list
        found = re.search(r"/(Copernicus_DSM_COG_[13]0_([NS])(\d\d)_00_([EW])(\d{3})_00_DEM)/\1\.tif$", path)
        if not found or self.lacks(found[1]):
            return None
        south, west = (int(found[k + 1]) * (-1 if found[k] in "SW" else 1) for k in (2, 4))
        return tile_bytes(self.height, west, south)

    def answer(self, handler, content):
        handler.begin(len(content))
        handler.wfile.write(content)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if (content := self.server.content(self.path)) is None:
            self.send_error(404)
        else:
            self.server.answer(self, content)

    def begin(self, length):
        self.send_response(200)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()

    def log_message(self, *_):
        pass
