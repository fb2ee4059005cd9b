"""The layers that users really have."""

import json

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtCore import QDateTime, Qt, QTime
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.utils import iface

VERSION_1 = {
    "version": 1,
    "selected_only": True,
    "columns": {"range_m": "2 * 30"},
    "home": "48.5, 11.5",
    "land": "48.6, 11.5",
    "no_fly": "",
    "terrain": "",
    "settings": {
        "start": "2027-05-04T09:00:00",
        "timezone": "Europe/Berlin",
        "altitude": 80.0,
        "slant": True,
    },
}


def step_edits_filters_joins_and_selections_are_honoured(user):
    rows = [
        (f"POINT({11 + n / 500} 48.004)", 7, name, n) for n, name in enumerate(["a", "<b>&", "c", "hidden"])
    ]
    layer = user.add_layer("Point?crs=EPSG:4326&field=fid:integer&field=Mast ID:string&field=n:integer", rows)
    reach = user.add_layer(
        "None?field=n:integer&field=Radius (ft):double", [("", n, 100.0 * (n + 1)) for n in range(5)]
    )
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(reach)
    join.setJoinFieldName("n")
    join.setTargetFieldName("n")
    join.setPrefix("")
    layer.addJoin(join)
    layer.setSubsetString("n <> 3")
    layer.startEditing()
    layer.deleteFeature(3)
    layer.addFeature(user.feature(layer, "POINT(10.99 48.004)", 7, "unsaved", 4))
    user.start_mission(layer)
    columns = user.form.choices().columns
    assert (columns["name"], columns["range_m"], columns["due"]) == ("Mast ID", "Radius (ft)", "")
    assert user.plan()
    stored = user.stored("SELECT name, round(range_m, 2) FROM targets")
    assert stored == [("a", 30.48), ("<b>&", 60.96), ("unsaved", 152.4)], stored
    layer.changeAttributeValue(1, 0, 8)
    assert user.result.outdated
    user.form.selected_only.setChecked(True)
    assert user.plan() is None
    assert "No targets are selected" in user.notice
    layer.selectByIds([2])
    assert [row["name"] for row in user.plan()["targets"]] == ["<b>&"]


def step_rings_follow_the_settings_and_are_true_on_the_ground(user):
    user.panel.tabs.setCurrentIndex(0)
    user.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    earth = QgsDistanceArea()
    earth.setEllipsoid("WGS84")
    earth.setSourceCrs(user.canvas.mapSettings().destinationCrs(), user.project.transformContext())
    for text, radius in (("Radius (ft)", 60.96), ("", 40), ("n * 25", 25), ("'0.1 km'", 100)):
        user.form.columns["range_m"].setField(text)
        user.settle()
        measured = earth.measurePerimeter(user.panel.overlay.rings.asGeometry()) / 6.2832
        assert abs(measured - radius) < 0.002 * radius, (text, measured)


def step_constants_and_expressions_and_a_missed_target(user):
    user.form.selected_only.setChecked(False)
    user.form.columns["range_m"].setField("55")
    user.form.columns["due"].setField("if(n = 0, '09:00:05', '09:30')")
    summary = user.plan()
    assert user.stored("SELECT DISTINCT range_m FROM targets") == [(55,)]
    assert [row["due"][11:] for row in summary["targets"]] == ["09:00:05+02:00", *["09:30:00+02:00"] * 2]
    (first,) = user.rows()["Missed"]
    assert [first.text(column) for column in range(2)] == ["a", "Missed"]
    assert "09:00" in first.text(2)
    user.canvas.zoomToFullExtent()
    user.canvas.setCanvasColor(QColor(30, 40, 30))
    user.screenshot("missed")
    user.canvas.setCanvasColor(QColor("white"))


def step_bad_input_is_explained_in_the_words_of_the_panel(user):
    user.form.columns["due"].setField("09:30")
    user.form.columns["range_m"].setField("150 ft")
    assert user.plan()["targets"][0]["due"][11:16] == "09:30"
    assert user.stored("SELECT DISTINCT round(range_m, 2) FROM targets") == [(45.72,)]
    user.form.columns["due"].setField("by noon")
    assert user.plan() is None
    assert "single quotes" in user.notice
    user.form.columns["due"].setField("")
    user.form.columns["range_m"].setField("-5")
    assert user.plan() is None
    assert "-5" in user.notice and "mission.gpkg" not in user.notice
    user.screenshot("error")
    user.form.columns["range_m"].setField("")
    user.set(range=None)
    assert user.plan() is None
    assert "“Default range”" in user.notice and "--" not in user.notice
    user.set(range=40, start="2027-03-28T02:30")
    assert user.plan() is None
    assert "daylight saving" in user.notice
    user.form.targets.currentLayer().setCrs(QgsCoordinateReferenceSystem())
    assert user.plan() is None
    assert "no coordinate reference system" in user.notice


def step_a_removed_layer_is_not_swapped_for_another(user):
    user.new_project()
    zones = [user.add_layer("Polygon?crs=EPSG:4326", [], name) for name in "ab"]
    assert (user.form.choices().targets, user.form.choices().no_fly) == ("", "")
    user.form.site["no_fly"].setLayer(zones[0])
    user.project.removeMapLayer(zones[0])
    assert user.form.choices().no_fly == ""
    assert user.form.site["no_fly"].currentLayer() is None
    user.form.targets.setLayer(zones[1])
    user.form.columns["range_m"].setField("55")
    user.project.removeMapLayer(user.add_layer("Point?crs=EPSG:4326", [], "a"))
    assert (user.form.choices().targets, user.form.choices().columns["range_m"]) == (zones[1].id(), "55")


def step_times_keep_their_zone_or_take_the_start_s(user):
    user.new_project()
    times = ["2027-05-04T07:30:00Z", "2027-05-04T10:40:00+03:00", "2027-05-04T09:50:00"]
    features = [
        {
            "type": "Feature",
            "properties": {"due": due},
            "geometry": {"type": "Point", "coordinates": [11.002, 48]},
        }
        for due in times
    ]
    path = user.folder / "zoned.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    packaged = user.folder / "zoned.gpkg"
    gdal.VectorTranslate(str(packaged), str(path))
    for source in (path, packaged):
        user.start_mission(user.project.addMapLayer(QgsVectorLayer(str(source), "Zoned", "ogr")))
        due = [row["due"][11:] for row in user.plan()["targets"]]
        assert due == ["09:30:00+02:00", "09:40:00+02:00", "09:50:00+02:00"], (source, due)
    rows = [("POINT(11.002 48)", QDateTime(2027, 5, 4, 9, 30), QTime(9, 10))]
    user.start_mission(user.add_layer("Point?crs=EPSG:4326&field=deadline:datetime&field=ready:time", rows))
    (row,) = user.plan()["targets"]
    assert (row["ready"][11:], row["due"][11:]) == ("09:10:00+02:00", "09:30:00+02:00")


def step_draw_a_new_layer_and_click_home(user):
    user.new_project()
    user.project.setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    user.canvas.setExtent(QgsRectangle(649_000, 5_317_000, 651_000, 5_319_000))
    user.click(user.panel.new_layer)
    layer = user.form.targets.currentLayer()
    assert (layer.name(), layer.attributeAlias(layer.fields().indexOf("range_m"))) == (
        "Points 1",
        "Range (m)",
    )
    assert layer.isEditable() and iface.actionAddFeature().isChecked()
    for lon in (11.005, 11.015):
        point = QgsGeometry.fromPointXY(QgsPointXY(lon, 48.005))
        feature = QgsVectorLayerUtils.createFeature(layer, point, {}, layer.createExpressionContext())
        feature["range_m"], feature["due"] = 50.0, "11:00:00"
        layer.addFeature(feature)
    dialog = iface.getFeatureForm(layer, feature)
    dialog.show()
    user.screenshot("new-target", dialog)
    dialog.reject()
    drawing = user.canvas.mapTool()
    user.click(user.form.home.button)
    QTest.mouseClick(user.canvas.viewport(), Qt.MouseButton.LeftButton)
    assert user.canvas.mapTool() == drawing
    home = user.form.home.point()
    assert abs(home.x() - 11.0107) < 0.001 and abs(home.y() - 47.9976) < 0.001, home
    assert [row["name"] for row in user.plan()["targets"]] == ["T1", "T2"]


def step_version_1_projects_open_and_newer_ones_are_left_alone(user):
    user.new_project()
    layer = user.project.addMapLayer(QgsVectorLayer(str(user.folder / "zoned.geojson"), "Zoned", "ogr"))
    file, stored = str(user.folder / "stored.qgs"), {**VERSION_1, "targets": layer.id()}
    user.project.writeEntry("cetsptw", "choices", json.dumps(stored))
    assert user.project.write(file) and user.project.read(file)
    choices = user.form.choices()
    assert (choices.targets, choices.home, choices.land) == (stored["targets"], "48.5, 11.5", "48.6, 11.5")
    assert choices.selected_only and choices.columns["range_m"] == "2 * 30"
    assert stored["settings"].items() <= choices.settings.items() and choices.ground == "download"
    user.project.writeEntry(
        "cetsptw", "choices", json.dumps(stored | {"settings": {"slant": False}, "terrain": "lost"})
    )
    assert user.project.write(file) and user.project.read(file)
    assert "slant" not in user.form.choices().settings and user.form.choices().ground == "layer"
    newer = json.dumps({"version": 99})
    user.project.writeEntry("cetsptw", "choices", newer)
    assert user.project.write(file) and user.project.read(file)
    assert "newer Flight Planner" in user.notice
    user.set(altitude=30)
    assert user.project.write(file)
    assert user.project.readEntry("cetsptw", "choices")[0] == newer


def step_fields_that_only_look_like_ours_are_not_guessed(user):
    user.new_project()
    fields = "&".join(f"field={name}:integer" for name in ("Township", "Range", "Section", "Start", "End"))
    user.start_mission(
        user.add_layer(f"Point?crs=EPSG:4326&{fields}", [("POINT(11.002 48)", 151, 101, 12, 0, 250)])
    )
    columns = user.form.choices().columns
    assert (columns["range_m"], columns["ready"], columns["due"]) == ("", "", "")
    assert "“Range” is a land-survey range" in user.notice
