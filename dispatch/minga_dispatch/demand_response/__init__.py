"""The cheapest way for customers to lower their demand by a requested amount in each hour.

`problem` is plain Python. `cover` needs HiGHS.
"""
