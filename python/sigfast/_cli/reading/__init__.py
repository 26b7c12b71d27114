"""Reading a table as people really save it.

Bytes become text (`encoding`), text becomes blocks of cells (`delimited`, or `workbook` and
`parquet`) under a header (`layout`), and the cells of the columns asked for (`names`) become
`numbers` and `times`. `table` runs these steps.
"""

from .request import Conventions, Request
from .table import Readings, read_table

__all__ = ["Conventions", "Readings", "Request", "read_table"]
