"""Reads tables from files as people save them, and refuses what could be read two ways.

Libraries turn the bytes into a `Grid` of cells. Its header and its rows of data make a `FileTable`, whose columns are
then read by the same rules as those of a data frame.
"""

from eqkit._data.files._columns import FileColumns, read_table
from eqkit._data.files._matrix import read_matrix
from eqkit._data.files._settings import ReadSettings
from eqkit._data.files._tables import open_source
