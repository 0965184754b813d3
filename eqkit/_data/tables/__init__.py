"""Selects samples from a table, by the words that Python and the command line share.

Only the words are loaded here, so that `import eqkit` does not pay for the rest.
"""

from eqkit._data.tables._request import MIXED, Name, Request
