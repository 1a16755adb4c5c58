"""Participants from tables with one device in each row.

`headers` says which field each column is, `cells` gives each cell its field's type, and `merge`
joins the rows to the participants that the scenario spells out.
"""
