"""Living with results: timeline, playback, export, planning again, saving and reopening."""

import random

from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsPointXY,
    QgsRuleBasedRenderer,
)
from qgis.PyQt.QtCore import Qt


def step_the_result_is_a_styled_group(user):
    layers = user.result.layers()
    assert set(layers) == {"home", "waypoints", "visits", "photos", "flight_path", "coverage"}
    assert all(layer.isValid() and layer.featureCount() for layer in layers.values())
    assert isinstance(layers["flight_path"].renderer(), QgsRuleBasedRenderer)
    assert layers["waypoints"].labelsEnabled()
    assert layers["waypoints"].temporalProperties().isActive()
    ((length,),) = user.stored("SELECT sum(length_m) FROM flight_path")
    assert user.panel.results.figures["length"].text() == f"{length / 1000:.2f} km"
    assert "shorter than flying to each target" in user.panel.results.story.text()


def step_a_click_in_the_timeline_selects_the_target(user):
    (items,) = user.rows().values()
    item = items[3]
    user.click_row(item)
    coverage = user.result.layers()["coverage"]
    assert [feature["target"] for feature in coverage.selectedFeatures()] == [item.text(0)]
    assert user.stored("SELECT target FROM visits WHERE seq = 4") == [(item.text(0),)]
    user.click_row(items[5], Qt.KeyboardModifier.ShiftModifier)
    own = user.form.targets.currentLayer()
    assert {feature["name"] for feature in own.selectedFeatures()} == {each.text(0) for each in items[3:6]}
    user.screenshot("selected")
    user.panel.results.timeline.clearSelection()
    assert not own.selectedFeatureCount() and not user.result.outdated


def step_the_temporal_controller_flies_the_aircraft_along_the_path(user):
    user.click(user.panel.results.play)
    controller = user.panel.results.playback.controller
    user.wait(lambda: controller.currentFrameNumber() >= 2)
    user.click(user.panel.results.play)
    frame, clock = controller.currentFrameNumber(), user.panel.results.clock.text()
    user.pause(0.4)
    assert controller.currentFrameNumber() == frame and clock.startswith("09:0"), clock
    layers = user.result.layers()
    (path,) = [feature.geometry() for feature in layers["flight_path"].getFeatures()]
    places = []
    for share in (0.2, 0.5, 0.8):
        controller.setCurrentFrameNumber(int(share * controller.totalFrameCount()))
        place = _aircraft_on_the_map(user, layers["waypoints"])
        settings = user.canvas.mapSettings()
        on_path = path.nearestPoint(
            type(path).fromPointXY(settings.mapToLayerCoordinates(layers["waypoints"], place))
        )
        gap = settings.layerToMapCoordinates(layers["waypoints"], on_path.asPoint()).distance(place)
        assert gap < 6 * settings.mapUnitsPerPixel(), gap
        places.append(path.lineLocatePoint(on_path))
    user.screenshot("play")
    assert places[0] < places[1] < places[2], places
    user.click(user.panel.results.stop)
    assert not user.canvas.mapSettings().isTemporal()


def _aircraft_on_the_map(user, waypoints):
    """The middle of what the aircraft's rule alone draws."""
    settings = user.canvas.mapSettings()
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    alone = waypoints.clone()
    alone.setLabelsEnabled(False)
    for rule in alone.renderer().rootRule().children():
        rule.setActive("Aircraft" in rule.label())
    settings.setLayers([alone])
    settings.setBackgroundColor(Qt.GlobalColor.white)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    grid = [(x, y) for x in range(0, image.width(), 2) for y in range(0, image.height(), 2)]
    drawn = [(x, y) for x, y in grid if image.pixel(x, y) != 0xFFFFFFFF]
    assert drawn, "no aircraft is drawn"
    x, y = (sum(values) / len(drawn) for values in zip(*drawn, strict=True))
    return QgsPointXY(settings.mapToPixel().toMapCoordinates(round(x), round(y)))


def step_export_in_every_format(user):
    folder = user.folder / "exports"
    folder.mkdir()
    for number, action in enumerate(user.panel.results.export.menu().actions()):
        user.export(action.text(), folder / f"flight{number}")
        assert user.notice.startswith(f"Wrote flight{number}."), action.text()
        if action.text().startswith("DJI Fly"):
            assert "Before you fly:\n1. " in user.notice and "•" not in user.notice
            user.screenshot("export")
    written = sorted(file.suffix for file in folder.iterdir() if file.stat().st_size)
    assert written == [
        ".csv",
        ".gpkg",
        ".gpx",
        ".html",
        ".kml",
        ".kmz",
        ".kmz",
        ".param",
        ".params",
        ".params",
        ".plan",
        ".plan",
        ".waypoints",
    ]


def step_export_asks_before_it_replaces(user):
    path = user.folder / "mine.waypoints"
    path.write_text("mine")
    user.export("Mission Planner", path, replace=False)
    assert path.read_text() == "mine"
    user.export("Mission Planner", path, replace=True)
    assert path.read_text().startswith("QGC WPL 110")


def step_planning_again_replaces_the_result_unless_it_is_kept(user):
    first, layers, engine = user.result.path, len(user.project.mapLayers()), user.plugin.engine.client.child
    assert user.plan()
    assert len(user.project.mapLayers()) == layers
    assert first.exists() and user.result.path != first
    assert user.plugin.engine.client.child is engine
    assert not user.panel.results.outdated.isVisible()
    user.set(altitude=70)
    assert user.panel.results.outdated.isVisible()
    second = user.result.path
    user.click(user.panel.results.keep)
    assert user.plan()
    assert len(user.project.mapLayers()) == layers + 6
    assert second.exists()
    assert not user.result.outdated


def step_settings_and_results_survive_reopening(user):
    user.set(altitude=75, wind="3,200", margin=0, land_by="2027-05-04T12:00", aircraft="dji-m3e")
    choices, summary = user.form.choices(), user.result.summary
    file = str(user.folder / "saved.qgz")
    assert user.project.write(file)
    assert not user.project.isDirty()
    path = user.result.path
    assert user.plan()
    user.new_project()
    assert (user.form.choices().targets, user.form.choices().home) == ("", "")
    assert not user.project.isDirty()
    assert user.result is None
    assert user.project.read(file)
    assert user.form.choices() == choices
    assert user.result.outdated
    assert (user.result.path, user.result.summary) == (path, summary)
    assert all(layer.isValid() for layer in user.result.layers().values())
    user.export("GPX", user.folder / "reopened.gpx", replace=False)
    assert not (user.folder / "reopened.gpx").exists()
    user.export("GPX", user.folder / "reopened.gpx", replace=True)
    assert user.notice.startswith("Wrote")


def step_the_sample_with_everything(user):
    user.new_project()
    user.choose(user.panel.sample, "Valley survey")
    assert user.form.terrain.currentLayer() and user.form.site["no_fly"].currentLayer()
    user.set(iterations=500)
    user.screenshot("valley-mission")
    summary = user.plan()
    assert len(summary["targets"]) == 10  # points, a line and an area, in one layer
    assert {sortie["drone"] for sortie in summary["sorties"]} == {1, 2}
    assert user.stored("SELECT count(*) FROM waypoints WHERE ground_m IS NULL") == [(0,)]
    assert user.stored("SELECT count(*) FROM no_fly") == [
        (user.form.site["no_fly"].currentLayer().featureCount(),)
    ]
    user.screenshot("valley")
    user.export("QGroundControl (ArduPilot)", user.folder / "valley.plan")
    assert len(list(user.folder.glob("valley-*.plan"))) == len(summary["sorties"])


def step_the_sample_across_the_antimeridian(user):
    user.new_project()
    user.choose(user.panel.sample, "Antimeridian")
    user.settle()
    assert user.canvas.extent().width() < 50_000
    assert user.plan()["served"] == 8
    user.screenshot("antimeridian")


def step_stop_keeps_the_route_drawn_so_far(user):
    user.new_project()
    chance = random.Random(1)
    rows = [(f"POINT({11 + chance.random() / 20} {48 + chance.random() / 30})",) for _ in range(150)]
    user.start_mission(user.add_layer("Point?crs=EPSG:4326", rows))
    user.set(iterations=None, time_limit=3000)
    user.click(user.panel.activity.plan)
    user.wait(lambda: user.panel.overlay.route.numberOfVertices() > 20)
    user.screenshot("searching")
    assert user.panel.activity.stop.text() == "Stop"
    user.click(user.panel.activity.stop)
    user.wait_until_idle()
    assert user.result.summary["served"] == 150
    assert user.panel.overlay.route.numberOfVertices() == 0


def step_a_crashed_engine_gives_a_message_and_restarts(user):
    earlier = user.result.path
    user.click(user.panel.activity.plan)
    user.wait(lambda: user.panel.overlay.route.numberOfVertices())
    user.plugin.engine.client.child.process.kill()
    user.wait_until_idle()
    assert "ended unexpectedly" in user.notice
    assert user.result.path == earlier
    user.set(iterations=100, time_limit=None)
    assert user.plan()["served"] == 150


def step_thousands_of_targets(user):
    user.new_project()
    rows = [(f"POINT({11 + n % 50 / 500} {48 + n // 50 / 800})",) for n in range(2000)]
    user.start_mission(user.add_layer("Point?crs=EPSG:4326", rows))
    user.settle()
    assert user.panel.overlay.rings.size() == 1000
    assert user.plan()["served"] == sum(map(len, user.rows().values())) == 2000


def step_a_new_project_gives_up_the_running_plan(user):
    user.set(iterations=None, time_limit=3000)
    user.click(user.panel.activity.plan)
    user.wait(lambda: user.panel.overlay.route.numberOfVertices())
    engine = user.plugin.engine.client.child
    user.new_project()
    user.wait(lambda: not engine.alive)
    assert user.panel.activity.plan.isVisible()
    assert not user.project.mapLayers()
