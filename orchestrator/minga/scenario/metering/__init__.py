"""From the cells of a meter's file to values: its rows, units, codes and running registers."""
