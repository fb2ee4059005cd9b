import pytest

from cetsptw_core.read import read_mission
from cetsptw_core.store.mission_tables import mission_tables

START = "2027-05-04T09:00+03:00"
USUAL = {"home": "60.17,24.94", "start": START, "range": 40}


@pytest.fixture
def read():
    """Reads a file with a home, a start and a range, unless the test says otherwise."""
    return lambda path, **options: read_mission(path, **USUAL | options)


@pytest.fixture
def read_text(tmp_path, read):
    def read_text(content, name="targets.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, **options)

    return read_text


@pytest.fixture
def read_cell(read_text):
    """Reads one target that has the given columns."""

    def read_cell(cells, **options):
        quoted = ['"' + value.replace('"', '""') + '"' for value in cells.values()]
        text = f"lat,lon,{','.join(cells)}\n60.171,24.941,{','.join(quoted)}\n"
        return read_text(text, **options).targets[0]

    return read_cell


@pytest.fixture
def save(tmp_path):
    """Writes tables, or a mission's, as a GeoPackage."""
    import pyogrio

    def save(tables, name="mission.gpkg"):
        path = tmp_path / name
        path.unlink(missing_ok=True)
        for layer, table in (tables if isinstance(tables, dict) else mission_tables(tables)).items():
            pyogrio.write_dataframe(table, path, layer=layer, promote_to_multi=False)
        return path

    return save
