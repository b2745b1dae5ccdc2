"""From a data file to a DataFrame. Nothing here knows about trials. See docs/input.md.

any file         table (`read_table`), options, source, size
text, workbooks  text with splitting, or workbook with xlsx and xls, make a grid; header and body make its table
other formats    statistical, parquet, and r with r_stream, make the columns that typed takes
any text cell    cells, values
"""

from .table import read_table

__all__ = ["read_table"]
