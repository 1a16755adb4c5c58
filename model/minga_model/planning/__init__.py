"""What there is to plan over several intervals, apart from any solver.

`problem` and `costs` hold the data, and `devices` makes it of a device. This package needs numpy,
so nothing that an agent loads as it starts may import it.
"""
