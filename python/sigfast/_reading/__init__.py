"""Reading a table as people really save it.

Bytes become text (`encoding`), and text becomes blocks of cells (`delimited`, or `workbook` and
`parquet`) under a header (`layout`), less their `clutter`. The cells of the columns asked for
(`names`) become `ids`, `numbers` and `times`, and those one `timeline`. `table` runs these steps,
from a `request` to the `readings`.
"""

from .readings import Readings
from .request import Conventions, Request
from .table import read_table

__all__ = ["Conventions", "Readings", "Request", "read_table"]
