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
SAMPLE_ROWS = 2_000  # searched for the decimal mark, where a column does not show it
CURVE_POINTS = 24  # of a curve from a lift table, which keep it within about 0.5% of the table
