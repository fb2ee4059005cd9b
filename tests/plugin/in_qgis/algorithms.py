"""The Processing algorithms, inside the desktop."""

from pathlib import Path

import processing
from jobs import write_track
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from qgis.PyQt.QtWidgets import QComboBox
from qgis.utils import iface


def _parameters(user, **more):
    sample = user.plugin.engine.environment.folder.parent / "samples" / "tower_inspection.gpkg"
    user.new_project()
    user.click(user.panel.sample)
    home = user.form.home.point()
    return {
        "TARGETS": f"{sample}|layername=targets",
        "HOME": f"{home.x()},{home.y()} [EPSG:4326]",
        "START": "2027-05-04T09:00+01:00",
        "ALTITUDE": 60,
        "ACTION": "photo",
        "FLAT": True,
        "ITERATIONS": 300,
        "OUTPUT": "TEMPORARY_OUTPUT",
        **more,
    }


def _refusal(parameters):
    feedback = QgsProcessingFeedback()
    try:
        processing.run("cetsptw:plan", parameters, feedback=feedback)
    except QgsProcessingException as error:
        return f"{error} {feedback.textLog()}"
    return ""


def step_the_algorithm_and_the_panel_agree(user):
    parameters = _parameters(user)
    user.set(iterations=300)
    summary = user.plan()
    results = processing.run("cetsptw:plan", parameters)
    assert abs(results["LENGTH_M"] - summary["length_m"]) < 0.01
    assert (results["SERVED"], results["MISSED"], results["SORTIES"]) == (15, 0, 1)
    assert len(user.project.layerTreeRoot().findGroup("OUTPUT").findLayers()) == 6


def step_planning_onto_a_loaded_file_shows_the_new_plan(user):
    parameters = _parameters(user, OUTPUT=str(user.folder / "again.gpkg"))
    for altitude in (40, 80):
        processing.run("cetsptw:plan", {**parameters, "ALTITUDE": altitude})
        user.settle()
        (waypoints,) = user.project.mapLayersByName("Waypoints")
        assert max(feature["alt_rel_m"] for feature in waypoints.getFeatures()) == altitude
    iface.setActiveLayer(waypoints)
    assert user.result.path == user.folder / "again.gpkg"


def step_selected_features_and_expressions(user):
    parameters = _parameters(user, RANGE_M_FIELD="range_m / 2", LOAD=False)
    layer = user.form.targets.currentLayer()
    layer.selectByIds([1])
    parameters["TARGETS"] = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    results = processing.run("cetsptw:plan", parameters)
    assert user.stored("SELECT range_m FROM targets", results["OUTPUT"]) == [
        (layer.getFeature(1)["range_m"] / 2,)
    ]
    assert len(user.project.mapLayers()) == 1


def step_bad_input_is_refused_and_the_input_is_never_replaced(user):
    parameters = _parameters(user)
    assert "“Start”" in _refusal({**parameters, "START": "soon"})
    assert "its own input" in _refusal({**parameters, "OUTPUT": parameters["TARGETS"].partition("|")[0]})


def step_unticked_boxes_leave_the_ground_and_the_range_to_the_safe_defaults(user):
    def settings(**more):
        planned = processing.run("cetsptw:plan", _parameters(user, ACTION="pass", LOAD=False, **more))
        return dict(user.stored("SELECT key, value FROM settings", planned["OUTPUT"]))

    assert {"dem", "slant"}.isdisjoint(settings(FLAT=False, SLANT=False, NO_SLANT=False))
    assert {"dem": "flat", "slant": "false"}.items() <= settings(NO_SLANT=True).items()
    assert "contradicts" in _refusal(_parameters(user, SLANT=True, NO_SLANT=True))


def step_plan_export_and_check_chain_in_a_model(user):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm()
    planned, file = source.fromChildOutput("plan", "OUTPUT"), str(user.folder / "model.waypoints")
    children = {
        "plan": {
            name: source.fromStaticValue(value) for name, value in _parameters(user, LOAD=False).items()
        },
        "export": {"PLAN": planned, "OUTPUT": source.fromStaticValue(file)},
        "check": {"PLAN": planned, "MISSION_FILE": source.fromChildOutput("export", "OUTPUT")},
    }
    for name, sources in children.items():
        child = QgsProcessingModelChildAlgorithm(f"cetsptw:{name}")
        child.setChildId(name)
        for parameter, value in sources.items():
            child.addParameterSources(parameter, [value])
        model.addChildAlgorithm(child)
    results = processing.run(model, {})["CHILD_RESULTS"]
    assert results["check"]["OK"] is True
    with Path(results["export"]["OUTPUT"]).open() as mission:
        rows = [line.split("\t") for line in mission]
    for row in rows[2:]:
        row[8] = str(float(row[8]) + 0.01) if row[3] == "16" else row[8]
    moved = user.folder / "moved.waypoints"
    moved.write_text("".join("\t".join(row) for row in rows))
    report = processing.run("cetsptw:check", {"PLAN": results["plan"]["OUTPUT"], "MISSION_FILE": str(moved)})
    assert report["OK"] is False
    assert "Mast" in report["BREACHES"]


def step_a_running_algorithm_shows_progress_and_can_be_cancelled(user):
    output = user.folder / "cancelled.gpkg"
    parameters = _parameters(user, ITERATIONS=2_000_000_000, OUTPUT=str(output))
    context, feedback, ended = QgsProcessingContext(), QgsProcessingFeedback(), []
    algorithm = QgsApplication.processingRegistry().algorithmById("cetsptw:plan")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda *outcome: ended.append(outcome))
    QgsApplication.taskManager().addTask(task)
    user.wait(lambda: feedback.progress() > 0 or ended)
    assert not ended
    task.cancel()
    user.wait(lambda: ended)
    assert not output.exists()


def step_dialogs_show_names_and_give_codes(user):
    dialog = processing.createAlgorithmDialog("cetsptw:plan", _parameters(user, AIRCRAFT="dji-m3e"))
    dialog.show()
    shown = {box.currentText() for box in dialog.findChildren(QComboBox)}
    values = dialog.createProcessingParameters()
    dialog.close()
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    model = QgsProcessingModelAlgorithm()
    in_a_model = ModelerParametersDialog(
        QgsApplication.processingRegistry().algorithmById("cetsptw:plan"), model
    )
    in_a_model.show()
    in_a_model.close()
    assert {"DJI Mavic 3E", "Photograph", "Shortest flight"} <= shown, shown
    assert (values["AIRCRAFT"], values["ACTION"], values["TURNS"]) == ("dji-m3e", "photo", None)


def step_launch_sites_and_a_review(user):
    sample = user.plugin.engine.environment.folder.parent / "samples" / "wind_farm.gpkg"
    layers = {name.upper(): f"{sample}|layername={name}" for name in ("targets", "launch_sites")}
    settings = {"HOME": None, "RANGE": 110, "MAX_DISTANCE": 600, "AIRCRAFT": "DJI Mavic 3E"}
    planned = processing.run("cetsptw:plan", _parameters(user, **layers, **settings))
    assert planned["SERVED"] == 21 and planned["SORTIES"] > 3
    log, left = write_track(user, planned["OUTPUT"], 99), str(user.folder / "left.gpkg")
    found = processing.run("cetsptw:review", {"PLAN": planned["OUTPUT"], "LOGS": [str(log)], "OUTPUT": left})
    assert 0 < found["SERVED"] == 21 - len(found["REMAINING"].splitlines()) < 21
    assert user.stored("SELECT count(*) FROM obstacles", left) == [(found["SERVED"],)]


def step_everything_has_help(user):
    for algorithm in user.plugin.provider.algorithms():
        assert len(algorithm.shortHelpString()) > 100
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


def step_set_up_takes_a_python_with_no_extension(user):
    algorithm = QgsApplication.processingRegistry().algorithmById("cetsptw:setup")
    assert algorithm.checkParameterValues({"PYTHON": "/usr/bin/python3"}, QgsProcessingContext())[0]


def step_run_from_the_dialogs(user):
    def run(algorithm, parameters):
        dialog = processing.createAlgorithmDialog(f"cetsptw:{algorithm}", parameters)
        dialog.show()
        user.screenshot(f"algorithm-{algorithm}", dialog)
        user.click(dialog.runButton())
        user.wait(dialog.wasExecuted)
        results = dialog.results()
        dialog.close()
        return results

    plan = run("plan", _parameters(user))["OUTPUT"]
    assert run("export", {"PLAN": plan, "FORMAT": "litchi"})["OUTPUT"].endswith(".csv")
    assert run("export", {"PLAN": plan})["OUTPUT"].endswith(".plan")
    assert run("check", {"PLAN": plan})["OK"] is True


def step_run_as_a_batch(user):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    parameters = _parameters(user, LOAD=False)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("cetsptw:plan")
    dialog = BatchAlgorithmDialog(algorithm)
    dialog.show()
    table, context = dialog.mainWidget(), QgsProcessingContext()
    context.setProject(user.project)
    table.addRow()
    outputs = {altitude: user.folder / f"batch-{altitude}.gpkg" for altitude in (40, 80)}
    for row, (altitude, output) in enumerate(outputs.items()):
        values = {**parameters, "TARGETS": user.form.choices().targets, "ALTITUDE": altitude}
        for wrapper in filter(None, table.wrappers[row]):
            if (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], context)
        table.tblParameters.cellWidget(row + 1, table.parameter_to_column["OUTPUT"]).setValue(str(output))
    user.click(dialog.runButton())
    user.wait(lambda: all(output.exists() for output in outputs.values()), 60)
    dialog.close()
    for altitude, output in outputs.items():
        assert user.stored("SELECT max(alt_rel_m) FROM waypoints", output) == [(altitude,)]
