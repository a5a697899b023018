"""Sizes past which input is refused at once. docs/limits.md states each, and a test compares them."""

TEXT_BYTES = 20_000_000  # a study, deck or mission
TABLE_BYTES = 1_000_000_000  # a table or history
WORKBOOK_BYTES = 200_000_000  # an .xlsx file, unpacked
TABLE_ROWS = 1_000_000  # S/N data, experience
HISTORY_POINTS = 50_000_000  # one history
LOAD_POINTS = 100_000_000  # all histories of a study or deck together
TRIALS = 10_000_000_000
INNER_TRIALS = 1_000_000
TAIL_TRIALS = 20_000_000
SENSITIVITY_TRIALS = 1_000_000
WORKERS = 1024
REGIONS = 100
INCLUDE_DEPTH = 20
REPEAT_COUNT = 1_000_000  # the 3 in 3*0.0
MISSION_POINTS = 50_000
