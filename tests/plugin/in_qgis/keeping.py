"""Nothing is lost: results, moved projects, projects of every release, and messages."""

import shutil
from pathlib import Path

from qgis.core import QgsApplication, QgsDateTimeRange, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser
from qgis.utils import iface


def _open_released(user, version):
    name = f"project_{version}"
    folder = shutil.copytree(Path(__file__).parents[1] / name, user.folder / name)
    user.new_project()
    assert user.project.read(str(folder / "job.qgs"))
    assert all(layer.isValid() for layer in user.project.mapLayers().values()) and not user.notice
    assert not user.result.outdated
    return folder


def step_a_plan_s_own_layers_are_not_offered(user):
    user.new_project()
    user.click(user.panel.sample)
    user.set(iterations=100)
    user.plan()
    user.project.addMapLayer(QgsVectorLayer(f"{user.result.path}|layername=coverage", "By hand", "ogr"))
    for box in (user.form.targets, user.form.site["no_fly"]):
        assert [box.itemText(k) for k in range(box.count())] == ["None", "Targets"]
    user.project.removeMapLayers([layer.id() for layer in user.project.mapLayersByName("By hand")])


def step_a_bad_plan_is_undone(user):
    good = user.result.summary
    user.set(max_distance=10)
    assert user.plan()["served"] == 0
    user.click(user.panel.undo)
    assert user.result.summary == good and "max_distance" not in user.form.choices().settings
    assert all(layer.isValid() for layer in user.result.layers().values())


def step_a_project_moves_with_its_plan_and_its_edits(user):
    user.click_row(next(iter(user.rows().values()))[0])
    user.choose(user.panel.changes.mark, "Skip")
    user.wait_until_idle()
    edits, summary, first = user.form.edits, user.result.summary, user.result.path
    (user.folder / "before").mkdir()
    assert user.project.write(str(user.folder / "before" / "job.qgz"))
    assert user.result.path.parent.name == "job_flights" and not user.result.outdated
    user.new_project()
    first.unlink()
    (user.folder / "before").rename(user.folder / "after")
    assert user.project.read(str(user.folder / "after" / "job.qgz"))
    assert all(layer.isValid() and "after" in layer.source() for layer in user.project.mapLayers().values())
    assert (user.form.edits, user.result.summary) == (edits, summary) and not user.result.outdated
    assert user.plan()["served"] == 14


def step_no_stale_hour_hides_the_route(user):
    controller, earlier = user.panel.results.playback.controller, QDateTime.currentDateTime().addSecs(-7200)
    controller.setTemporalExtents(QgsDateTimeRange(earlier, earlier.addSecs(3600)))
    assert not user.canvas.mapSettings().isTemporal()
    user.new_project()
    assert not user.canvas.mapSettings().isTemporal()


def step_a_project_with_sites_airspace_and_edits_opens_whole(user):
    folder = _open_released(user, 2)
    choices = user.form.choices()
    assert Path(choices.airspace) == folder / "airspace.txt"
    sites = (choices.launch_sites, choices.obstacles, choices.fly_within)
    assert [user.project.mapLayer(layer).featureCount() for layer in sites] == [8, 1, 1]
    stored = user.result.path
    assert user.plan()["served"] == 20
    for path in (stored, user.result.path):
        assert user.stored("SELECT name FROM targets WHERE set_aside NOT NULL", path) == [("C7",)]
        assert user.stored("SELECT name FROM targets WHERE pinned_at NOT NULL", path) == [("A1",)]
        assert user.stored("SELECT name FROM no_fly", path) == [("Heliport",)]


def step_a_project_with_level_ground_and_ranges_along_it_opens_whole(user):
    _open_released(user, 3)
    choices = user.form.choices()
    assert (choices.ground, choices.settings["slant"]) == ("flat", False)
    user.panel.tabs.setCurrentWidget(user.panel.results)
    assert "along the ground" in user.panel.results.story.text()
    user.export("Mission Planner", user.folder / "third.waypoints")
    assert user.notice.startswith("Wrote") and user.plan()["served"] == 40


def step_a_project_of_the_first_release_opens_whole(user):
    _open_released(user, 1)
    choices = user.form.choices()
    assert (choices.settings["altitude"], choices.settings["action"], choices.columns["due"]) == (
        60,
        "photo",
        "due",
    )
    assert sum(map(len, user.rows().values())) == 15
    user.panel.tabs.setCurrentWidget(user.panel.results)
    user.click(user.panel.results.play)
    user.wait(lambda: user.panel.results.clock.text().startswith("09:0"))
    user.click(user.panel.results.stop)
    user.export("Mission Planner", user.folder / "released.waypoints")
    assert "Plan it again" in user.notice and not (user.folder / "released.waypoints").exists()
    user.form.ground.set_value("flat")
    assert user.plan()["served"] == 15
    user.export("Mission Planner", user.folder / "released.waypoints")
    assert user.notice.startswith("Wrote")


def step_messages_are_whole_in_the_night_theme(user):
    notice = user.panel.activity.notice
    palette = QgsApplication.palette()
    QgsApplication.setUITheme("Night Mapping")
    user.pause(0.3)
    try:
        notice.say(whole := notice.text(), "warning")
        user.screenshot("night")
        assert notice.body.height() >= notice.body.heightForWidth(notice.body.width())
        assert iface.mainWindow().height() == 700
        user.click(notice.more)
        (window,) = [each for each in iface.mainWindow().findChildren(QDialog) if each.isVisible()]
        assert window.findChild(QTextBrowser).toPlainText().split() == whole.split()
        window.close()
    finally:
        QgsApplication.setUITheme("default")
        QgsApplication.setPalette(palette)
