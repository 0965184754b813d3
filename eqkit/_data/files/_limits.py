"""Size limits, far above real use. docs/files.md states them."""

MEGABYTE = 1_000_000
FILE_BYTES = 250 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
ROWS = 5_000_000
COLUMNS = 20_000
SHEET_CELLS = 20_000_000
MATRIX_COLUMNS = 1000
HEAD_ROWS = 100  # How far down a header is looked for.
