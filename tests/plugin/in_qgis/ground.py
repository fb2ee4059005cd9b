"""The choice of ground, and of how range is measured."""

import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest import mock

from osgeo import gdal
from qgis.core import QgsNetworkAccessManager, QgsRasterLayer
from qgis.PyQt.QtNetwork import QNetworkProxy


def _hillside(path):
    """The tile N48 E011, rising 6,000 m from south to north."""
    tile = gdal.GetDriverByName("GTiff").Create(str(path), 600, 600, 1, gdal.GDT_Float32)
    tile.SetGeoTransform((11, 1 / 600, 0, 49, 0, -1 / 600))
    tile.SetProjection("EPSG:4326")
    for row in range(600):
        tile.GetRasterBand(1).WriteRaster(
            0, row, 600, 1, (6000 - 10 * row).to_bytes(2, "little"), 1, 1, gdal.GDT_UInt16
        )
    return path


def _start(user):
    user.new_project()
    user.start_mission(
        user.add_layer("Point?crs=EPSG:4326", [("POINT (11.5 48.51)",), ("POINT (11.51 48.5)",)])
    )
    user.form.home.set_value("48.5, 11.5")


def step_the_ground_and_the_range_are_chosen_without_scrolling(user):
    user.new_project()
    user.panel._scroll.ensureVisible(0, 0)
    user.pause(0.1)
    assert user.form.choices().ground == "download" and not user.form.ground.offer.isVisible()
    for box in (user.form.ground.box, user.form.editors["range"].box, user.form.editors["slant"].box):
        assert box.visibleRegion().boundingRect().height() == box.height()


def step_with_no_network_the_plan_shows_no_clearance_and_cannot_be_exported(user):
    _start(user)
    user.pick(user.form.ground.box, "Download terrain")
    assert user.plan()["served"] == 2
    assert (
        "“Level ground”" in user.panel.results.warnings.text() and not user.panel.results.profile.isVisible()
    )
    assert "along the ground" in user.panel.results.story.text()
    user.screenshot("unknown-ground")
    user.export("DJI Pilot 2", user.folder / "unknown.kmz")
    assert "ground is unknown" in user.notice and not (user.folder / "unknown.kmz").exists()


def step_terrain_is_downloaded_through_the_proxy_of_qgis(user):
    content, asked = _hillside(user.folder / "hillside.tif").read_bytes(), []

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(content)

    network, server = QgsNetworkAccessManager.instance(), HTTPServer(("127.0.0.1", 0), Proxy)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    proxy = QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", server.server_port)
    network.setFallbackProxyAndExcludes(proxy, [], [])
    try:
        with mock.patch.dict(os.environ, XDG_CACHE_HOME=str(user.folder / "cache"), no_proxy=""):
            user.plugin.engine.close()
            assert not user.plan()["hazards"], user.result.summary["warnings"]
    finally:
        network.setFallbackProxyAndExcludes(QNetworkProxy(), [], [])
        server.shutdown()
        server.server_close()
    assert len(asked) == 1 and asked[0].startswith(os.environ["CETSPTW_TERRAIN_URL"])
    assert user.stored("SELECT max(alt_rel_m) > 90 FROM waypoints") == [(1,)]
    user.screenshot("downloaded")


def step_a_lost_terrain_layer_stops_the_planning(user):
    _start(user)
    layer = user.project.addMapLayer(QgsRasterLayer(str(user.folder / "hillside.tif"), "Hillside"))
    user.pick(user.form.editors["slant"].box, "In 3-D")
    user.screenshot("ground-offer")
    user.pick(user.form.ground.box, "Terrain layer")
    assert user.form.terrain.currentLayer() is layer and user.plan()["served"] == 0
    user.project.removeMapLayer(layer)
    assert user.plan() is None and "There is no terrain layer" in user.notice
