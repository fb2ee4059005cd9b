import os
import socket
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
NO_SHARED_DATA = "the benchmark and real data are not in ../shared/data"


@pytest.fixture(scope="session", autouse=True)
def no_real_terrain_server():
    """A download that a test has not provided for goes to a port of ours that takes no connection."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        os.environ["CETSPTW_TERRAIN_URL"] = f"http://127.0.0.1:{closed.getsockname()[1]}"
        yield


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip(NO_SHARED_DATA)
    return SHARED_DATA


def pytest_terminal_summary(terminalreporter):
    """Name the tests that were skipped for want of data, of which pytest's own summary gives only a count."""
    skipped = terminalreporter.stats.get("skipped", [])
    names = {report.nodeid.partition("[")[0] for report in skipped if NO_SHARED_DATA in str(report.longrepr)}
    if names:
        terminalreporter.section(f"NOT TESTED, since {NO_SHARED_DATA}", sep="#")
        terminalreporter.write_line("\n".join(sorted(names)))


@pytest.fixture
def terrain_server(monkeypatch, tmp_path):
    """Terrain is downloaded from it, into an empty cache."""
    from cetsptw_core.geo import download
    from tests.terrain_server import TerrainServer

    server = TerrainServer()
    server.cache = tmp_path / "cache"
    monkeypatch.setenv("CETSPTW_TERRAIN_URL", server.url)
    monkeypatch.setattr(download, "user_cache_path", lambda *_, **__: server.cache)
    yield server
    server.close()
