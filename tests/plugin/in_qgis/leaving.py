"""Damage, unloading and quitting."""

import qgis.utils
from qgis.core import QgsApplication
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface
from user import PACKAGE


def _start_a_long_plan(user):
    user.new_project()
    user.click(user.panel.sample)
    user.set(iterations=2_000_000_000)
    user.click(user.panel.activity.plan)
    user.wait(lambda: user.panel.overlay.route.numberOfVertices() or user.notice)
    assert user.panel.activity.task


def step_a_damaged_engine_is_noticed(user):
    engine = user.plugin.engine
    record = engine.environment.folder / "installed.json"
    library, recorded = engine.environment.folder / "packages" / "shapely", record.read_bytes()
    engine.close()
    user.new_project()
    away = library.rename(library.with_name("away"))
    try:
        user.click(user.panel.sample)
        user.wait(user.panel.card.isVisible)
        assert user.plan() is None
        assert "Repair engine" in user.notice
        assert user.panel.card.set_up.text() == "Repair engine"
    finally:
        # A repair is a second download, so test_environment.py tests it on a small stand-in.
        away.rename(library)
        record.write_bytes(recorded)


def step_unloading_in_mid_plan_leaves_nothing_behind(user):
    _start_a_long_plan(user)
    child, bands = user.plugin.engine.client.child, _bands(user)
    assert qgis.utils.unloadPlugin(PACKAGE)
    user.pause(0.3)
    assert not child.alive
    assert _bands(user) == bands - 4
    assert iface.mainWindow().findChild(QDockWidget, "CetsptwPanel") is None
    assert not [action for action in iface.vectorMenu().actions() if "Flight" in action.text()]
    assert QgsApplication.processingRegistry().providerById("cetsptw") is None
    user.new_project()
    user.add_layer("Point?crs=EPSG:4326", [("POINT(1 2)",)])
    user.canvas.zoomToFullExtent()
    user.settle()


def step_it_loads_again_and_is_planning_when_qgis_quits(user):
    assert qgis.utils.loadPlugin(PACKAGE) and qgis.utils.startPlugin(PACKAGE)
    user.panel.setUserVisible(True)
    _start_a_long_plan(user)


def _bands(user):
    return sum(isinstance(item, QgsRubberBand) for item in user.canvas.scene().items())
