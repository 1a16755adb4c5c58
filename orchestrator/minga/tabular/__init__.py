"""Tables in CSV files and xlsx workbooks, however a spreadsheet saved them.

`text` decodes a file, `workbook` opens an xlsx, and both give a `sheet`. `table` finds a column,
`rows` the rows that hold data, and `numerals` and `times` read the cells.
"""
