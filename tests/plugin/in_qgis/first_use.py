"""From a fresh profile to a first result."""

import os
import sys

import pyplugin_installer
from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy
from qgis.PyQt.QtWidgets import QDockWidget, QScrollArea
from qgis.utils import iface


def step_install_from_the_zip(user):
    window = iface.mainWindow()
    window.setGeometry(0, 0, 1366, 700)  # what a 768-pixel screen leaves beside a title bar and a task bar
    window.findChild(QDockWidget, "Browser").hide()
    pyplugin_installer.instance().installFromZipFile(user.zip)
    user.new_project()
    assert user.panel.isUserVisible()
    assert user.plugin.action.isChecked()
    assert QgsApplication.processingRegistry().algorithmById("cetsptw:plan")
    assert not user.project.isDirty()


def step_the_panel_fits_a_small_screen(user):
    user.screenshot("first-use")
    for group in user.form.groups[-2:]:
        group.setCollapsed(False)
    user.pause(0.1)
    assert iface.mainWindow().height() == 700
    assert user.panel.width() <= 420, user.panel.width()
    assert user.form.width() <= user.panel.findChild(QScrollArea).viewport().width()
    user.screenshot("form", user.form)
    for group in user.form.groups[-2:]:
        group.setCollapsed(True)


def step_planning_nothing_says_what_to_do(user):
    assert user.plan() is None
    assert "Choose a target layer" in user.notice


def step_the_proxy_of_qgis_has_an_address_for_downloads(user):
    from cetsptw_planner.engine.service import proxy

    network = QgsNetworkAccessManager.instance()
    assert proxy() == ""
    network.setFallbackProxyAndExcludes(
        QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "proxy.invalid", 3128, "a b", "p@ss"), [], []
    )
    try:
        assert proxy() == "http://a%20b:p%40ss@proxy.invalid:3128"
    finally:
        network.setFallbackProxyAndExcludes(QNetworkProxy(), [], [])


def step_open_the_sample(user):
    user.click(user.panel.sample)
    user.settle()
    layer = user.form.targets.currentLayer()
    assert "tower_inspection" in layer.source()
    assert user.form.choices().columns["range_m"] == "range_m"
    assert user.panel.overlay.rings.size() == layer.featureCount()
    assert user.canvas.extent().contains(
        user.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    )


def step_a_cancelled_set_up_does_not_count(user):
    if os.environ.get("CETSPTW_TEST_ENGINE"):
        return
    user.click(user.panel.card.set_up)
    user.wait(lambda: "Downloading" in user.panel.activity.stage.text() or user.notice)
    user.click(user.panel.activity.stop)
    user.wait_until_idle()
    assert user.notice == "Cancelled."
    assert user.panel.card.isVisible()
    assert not user.plugin.engine.ready


def step_set_up_the_engine_and_get_the_plan(user):
    user.click(user.panel.activity.plan)
    if not os.environ.get("CETSPTW_TEST_ENGINE") or not user.plugin.engine.ready:
        assert "first" in user.notice
        assert "downloads about" in user.panel.card.label.text()
        user.screenshot("set-up")
        user.click(user.panel.card.set_up)
    user.wait_until_idle(1200)
    assert user.result.summary["served"] == user.form.targets.currentLayer().featureCount()
    assert not user.panel.card.isVisible()
    assert not {"cetsptw_core", "ortools", "numba"} & set(sys.modules)
    user.screenshot("plan")
    user.panel.tabs.setCurrentIndex(0)
    user.result.group.setItemVisibilityChecked(False)
    user.screenshot("mission")
    user.result.group.setItemVisibilityChecked(True)
    user.panel.tabs.setCurrentIndex(1)
