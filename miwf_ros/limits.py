"""The largest inputs that are accepted. Larger ones are refused before any work is done."""

MAX_FILE_BYTES = 16 * 2**20
MAX_FILE_VALUES = 1_000_000  # After YAML aliases are expanded.
MAX_RECORDING_BYTES = 16 * 2**30  # A table of tracks or a GPX file, unpacked.
MAX_REPORTS = 20_000_000  # Of the chosen ids.
MAX_PLANE_RADIUS = 1_500_000.0  # Metres from the origin, for degrees. Distances there are 3% short.
MAX_DATA_BYTES = 256 * 2**20  # A gridded series.
MAX_SERIES_VALUES = 50_000_000
MAX_FITTED_POINTS = 200
MAX_STATES = 500  # Of one model in a problem file.
MAX_TARGETS = 2_000
MAX_SENSORS = 1_000
MAX_INTERVALS = 100
MAX_SEGMENTS = 50
MAX_LEGS = 10_000
MAX_ROBOTS = 32
MAX_VERTICES = 1_000  # Of the fence and the zones together.
MAX_REGION_CORNERS = 100
MAX_MAP_CELLS = 25_000_000
MAX_DETECTIONS = 1_000  # In one scan.
MAX_SIMULATION_STEPS = 100_000
MAX_SIMULATED_PEOPLE = 10_000  # Who arrive during one run.
MAX_SCHEDULE_ENTRIES = 50_000_000
MAX_PATH_ENTRIES = 50_000_000
MAX_MAGNITUDE = 1e30  # Of any number.
