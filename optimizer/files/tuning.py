"""The readers' limits, and how far they look. Input past a limit is refused before it fills the memory."""

LARGEST_DOCUMENT = 128 << 20  # bytes of YAML or JSON; 10,000 wells with tables take a tenth
MOST_VALUES = 5_000_000  # in a document with its aliases expanded, or in one lift table
DEEPEST = 32  # levels of a document; a field has eight
LARGEST_LOCATED_JSON = 1 << 20  # bytes; finding a problem's line in more would take minutes
MOST_DOCUMENT_PROBLEMS = 200  # listed at once: enough to mend a file in one pass
MOST_PROBLEMS = 20  # listed for a sheet, whose rows tend to fail alike
LARGEST_TABLE = 64 << 20  # bytes of a sheet, unpacked; its cells take about 30 times that in memory
MOST_COLUMNS = 2_000  # a historian's wide export of 500 wells
MOST_ROWS = 1_100_000  # a full Excel sheet
TITLE_ROWS = 50  # searched for the header; a report's title block is shorter
HEADING_ROWS = 5  # searched under the header for its units
SAMPLE_ROWS = 2_000  # searched for the decimal mark, where a column does not show it
CURVE_POINTS = 24  # of a curve from a lift table, which keep it within about 0.5% of the table
GRID_COLUMNS = 14  # gas rates of a grid from a lift table, besides the table's own
GRID_ROWS = 9  # pressures of such a grid, at least; a kick-off is interpolated between them
GRID_REACH = (
    1.4  # times a table's highest pressure, to which a grid extends it in a straight line, as simulators do
)
LARGEST_DECK = (
    512 << 20
)  # bytes of a deck with its includes; a larger one is mostly grid, which can be left out
MOST_INCLUDES = 10_000  # files in a deck, a few for each well
MOST_ITEMS = 10_000  # in a deck's record; more means that a slash is missing
MOST_BAD_ROWS = 1 / 3  # of a sheet; more is no slip of the hand, but a column that is misunderstood
ROUNDING = 0.01  # of a sheet's figures; a total or a ratio that holds within this holds exactly
OTHER_UNIT = (
    8.0,
    26.0,
)  # a pressure this many times another is in psi beside bar: 14.5, give or take a factor of 1.8
USUAL_PRESSURES = {
    "outlet": (2.5, 150.0),
    "supply": (14.0, 450.0),
    "reservoir": (30.0, 1000.0),
    "bottomhole": (20.0, 700.0),
}
"""In bar, for gas-lifted wells. A column that fits only in the other system's unit is questioned."""
