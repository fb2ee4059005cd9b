"""Downloads whole Copernicus tiles into the user's cache, where they serve without a network."""

import hashlib
import os
import ssl
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from http.client import HTTPException
from pathlib import Path
from threading import Event, Thread
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPSHandler, build_opener
from uuid import uuid4

import numpy as np
import rasterio
from platformdirs import user_cache_path
from rasterio.errors import RasterioError
from rasterio.windows import Window

from cetsptw_core.errors import CetsptwError, InputError
from cetsptw_core.geo.copernicus import Square, tile_name

MIRROR_VARIABLE = "CETSPTW_TERRAIN_URL"
SILENCE_S = 15.0  # that a server may keep, before it is given up
LONGEST_S = 1_200.0  # for one file
_LARGEST_BYTES = 200_000_000  # a tile has about 40 MB
_LAND_TILES = 26_000  # GLO-90 lists 26,475. A shorter list is incomplete, and proves nothing about the sea
_SEA_CELLS = 120
_POLL_S = 0.1


class DownloadError(CetsptwError):
    """The terrain could not be had. The message completes "The terrain could not be downloaded: "."""


def fetch_tiles(
    squares: Sequence[Square], report: Callable[[float], None], cancel: Callable[[], bool]
) -> tuple[str, ...]:
    """A file for each square. `report` takes the share that is done, and is called only while downloading."""
    cache = _Cache()
    if cached := cache.tiles(squares, download=False):
        return cached
    report(0.0)
    outcome: Future[tuple[str, ...]] = Future()

    def download() -> None:
        try:
            outcome.set_result(cache.tiles(squares, download=True))
        except BaseException as error:
            outcome.set_exception(error)

    # A thread of its own, since a name look-up or a read cannot be interrupted.
    Thread(target=download, daemon=True).start()
    try:
        while not wait([outcome], _POLL_S).done:
            if cancel():
                raise DownloadError("it was stopped")
            report(cache.share_done)
    finally:
        cache.abandoned.set()
        wait([outcome], 2 * _POLL_S)  # for it to remove its unfinished file
    return outcome.result()


class _Cache:
    """Tiles by their source, so that a mirror's are never taken for the publisher's."""

    def __init__(self) -> None:
        self._mirror = os.environ.get(MIRROR_VARIABLE, "").strip().rstrip("/")
        if self._mirror and not self._mirror.lower().startswith(("http://", "https://")):
            raise InputError(f"{MIRROR_VARIABLE} must begin with https:// or http://. Correct or unset it.")
        source = hashlib.sha256(self._mirror.encode()).hexdigest()[:16] if self._mirror else "copernicus"
        self._folder = user_cache_path("cetsptw", appauthor=False) / "terrain" / source
        self._shares = 0.0, 0.0  # of the whole download, at the start and the end of the present file
        self.share_done, self.abandoned = 0.0, Event()

    def tiles(self, squares: Sequence[Square], *, download: bool) -> tuple[str, ...]:
        """All are of one model, so that their cells line up. GLO-90 has the countries that GLO-30 lacks."""
        for model in (30, 90):
            found = []
            for place, square in enumerate(squares):
                self._shares = place / len(squares), (place + 1) / len(squares)
                if not (tile := self._cached(square, model) or (download and self._fetch(square, model))):
                    break
                found.append(str(tile))
            else:
                return tuple(found)
        if download:
            raise DownloadError(f"the server has no tile for {square}, and does not show it to be open sea")
        return ()

    def _cached(self, square: Square, model: int) -> Path | None:
        tiles = (self._folder / f"{tile_name(square, model)}{kind}.tif" for kind in ("", "_sea"))
        return next((tile for tile in tiles if tile.is_file() and _is_tile(tile, square, whole=False)), None)

    def _fetch(self, square: Square, model: int) -> Path | None:
        name = tile_name(square, model)
        with self._draft() as draft:
            if self._get(f"{self._base(model)}/{name}/{name}.tif", draft):
                if not _is_tile(draft, square, whole=True):
                    raise DownloadError(f"what the server sent for {square} is not a whole tile of it")
                return self._keep(draft, f"{name}.tif")
            if not self._is_open_sea(square):
                return None
            _write_sea(draft, square)
            return self._keep(draft, f"{name}_sea.tif")

    def _keep(self, draft: Path, name: str) -> Path:
        self._folder.mkdir(exist_ok=True)
        return draft.replace(self._folder / name)

    def _is_open_sea(self, square: Square) -> bool:
        """A missing tile proves nothing. The publisher's list of GLO-90 tiles, which cover all land, does."""
        with self._draft() as draft:
            names = draft.read_bytes() if self._get(f"{self._base(90)}/tileList.txt", draft) else b""
        return names.count(b"_COG_30_") >= _LAND_TILES and tile_name(square, 90).encode() not in names

    def _base(self, model: int) -> str:
        return self._mirror or f"https://copernicus-dem-{model}m.s3.amazonaws.com"

    @contextmanager
    def _draft(self) -> Iterator[Path]:
        """A file that only becomes part of the cache by being renamed."""
        draft = self._folder.with_name(f"{uuid4().hex}.part")
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            for left in draft.parent.glob("*.part"):  # by a process that was killed
                with suppress(FileNotFoundError):
                    if left.stat().st_mtime < time.time() - LONGEST_S:
                        left.unlink()
            draft.touch()
            try:
                yield draft
            finally:
                draft.unlink(missing_ok=True)
        except OSError as error:
            raise DownloadError(f"the cache folder cannot be written ({error.strerror})") from error

    def _get(self, url: str, draft: Path) -> bool:
        """False if the server has no such file."""
        try:
            with draft.open("wb") as file:
                for chunk in self._chunks(url):
                    file.write(chunk)
        except HTTPError as error:
            if error.code in (403, 404):  # a bucket that may not be listed answers 403 for a missing file
                return False
            raise DownloadError(f"the server answered with error {error.code}") from error
        return True

    def _chunks(self, url: str) -> Iterator[bytes]:
        import certifi

        # The system's certificates suit a company's proxy. Some Pythons, as on macOS, come with none.
        context = ssl.create_default_context()
        context.load_verify_locations(certifi.where())
        deadline, received, (first, last) = time.monotonic() + LONGEST_S, 0, self._shares
        try:
            with build_opener(HTTPSHandler(context=context)).open(url, timeout=SILENCE_S) as response:
                expected = response.length
                while chunk := response.read1(2**18):
                    received += len(chunk)
                    if self.abandoned.is_set() or time.monotonic() > deadline or received > _LARGEST_BYTES:
                        raise DownloadError("the server sent too slowly, or too much")
                    share = first + (last - first) * received / (expected or _LARGEST_BYTES)
                    self.share_done = max(self.share_done, share)
                    yield chunk
        except HTTPError:
            raise
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            told = getattr(cause, "strerror", None) or (
                "timed out" if isinstance(cause, TimeoutError) else ""
            )
            host = urlsplit(url).hostname
            raise DownloadError(f"no answer came from {host} ({told or 'the connection failed'})") from error
        if expected and received < expected:
            raise DownloadError("the connection broke off")


def _is_tile(file: Path, square: Square, *, whole: bool) -> bool:
    """Whether it is a GeoTIFF of that square. A file that was cut short lacks its last cell."""
    try:
        with rasterio.open(file, driver="GTiff") as tile:
            tile.read(1, window=None if whole else Window(tile.width - 1, tile.height - 1, 1, 1))
            west, south, east, north = tile.bounds
            return bool(tile.crs and tile.crs.is_geographic) and square == (
                (west + east) // 2,
                (south + north) // 2,
            )
    except RasterioError:
        return False


def _write_sea(file: Path, square: Square) -> None:
    """Heights of 0. It overlaps its neighbours a little, since their edges are half a cell off the degree."""
    overlap = 2 / 3600
    cell = (1 + 2 * overlap) / _SEA_CELLS
    grid = rasterio.Affine(cell, 0, square.west - overlap, 0, -cell, square.south + 1 + overlap)
    shape = {"width": _SEA_CELLS, "height": _SEA_CELLS, "count": 1, "dtype": "float32"}
    with rasterio.open(file, "w", driver="GTiff", crs="EPSG:4326", transform=grid, **shape) as tile:
        tile.write(np.zeros((_SEA_CELLS, _SEA_CELLS), "float32"), 1)
