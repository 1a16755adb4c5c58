"""Buses, lines and transformers from tables with one of them in each row.

`vocabulary` holds the headers and units that engineers write, `headers` finds them in a file,
`table` reads the rows, and `merge` joins those to the network that the scenario spells out.
"""
