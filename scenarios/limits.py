"""The largest inputs that cosim takes. They lie well above real use, and are checked before allocating."""

from scenarios.errors import InputError

FILE_BYTES = 1_000_000_000  # A table or a network file.
SETTINGS_BYTES = 1_000_000  # scenario.toml
WORKBOOK_BYTES = 200_000_000  # An xlsx file, unpacked.
JSON_CHARACTERS = 200_000_000
SHEET_ROWS = 1_048_576  # The most that the xlsx format allows.
COLUMNS = 1_000
CELLS = 200_000_000  # In one table, and in any table by station that is derived from the inputs.
ID_CHARACTERS = 200
NODES = 2_000_000
ROADS = 5_000_000
EXTRACT_BYTES = 100_000_000_000  # An OpenStreetMap extract, which is streamed.
EXTRACT_POINTS = 50_000_000  # The nodes of an OpenStreetMap extract that lie within --bbox, buildings' too.
STATIONS = 20_000
GROUPS = 2_000
BUSES = 5_000
LINES = 10_000
SHARED_WEIGHTS = 5_000_000  # Groups, buses and lines together, times stations.
CONNECTORS = 100
DISRUPTIONS = 10_000
DRIVERS = 10_000_000  # Rows of the fleet, over the whole day.
VEHICLES = 100_000_000  # Drivers times their counts, over the whole day.
SESSIONS = 2_000_000  # Rows of a log of charges.
REGISTER_ROWS = 2_000_000  # Rows of a station list, before they are cut to the network.
REPLICATIONS = 10_000_000


def refuse_above(limit: int, size: float, things: str, where: object = "") -> None:
    """Raise `InputError` if there are more `things` than a limit allows."""
    if size > limit:
        place = f"{where}: " if where else ""
        raise InputError(f"{place}{size:,.0f} {things} are more than the {limit:,} that cosim takes")
