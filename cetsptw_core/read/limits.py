"""How much input is accepted. Each limit lies well above real use, and is refused before the work is done."""

MAX_TARGETS = 100_000  # also the rows or features of any one layer
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000  # rows times columns; also the elements of an XML file and the values of a JSON file
MAX_VERTICES = 1_000_000  # of all zones together, and of all targets together, after densifying
MAX_TEXT_BYTES = 100_000_000  # files that are parsed whole: CSV, GeoJSON, KML, GPX
MAX_UNPACKED_BYTES = 250_000_000  # zip, KMZ, Excel
MAX_ARCHIVE_MEMBERS = 10_000
MAX_EXTENT_M = 5_000_000  # from home to any target or the landing point
MAX_RANGE_M = 1_000_000
MAX_OFFSET_S = 100 * 86_400  # of a time given as a number; also a service time
MAX_VALUE_LENGTH = 200  # characters in one number, time or coordinate

# A file of zones or obstacles with more than this is read only as far as NEAR_M from the mission.
MANY_ZONES = 1_000
MANY_ZONE_VERTICES = 200_000
NEAR_M = 50_000
MAX_LAUNCH_SITES = 2_000
