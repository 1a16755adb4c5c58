"""What the studies share of HiGHS: `linear` builds a program, and `running` solves it."""
