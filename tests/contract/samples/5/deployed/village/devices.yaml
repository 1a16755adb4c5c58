# Your devices, as a scenario writes one participant's. Nobody else is sent this file.
# A running agent reloads it when it is saved. `minga agent DIR --check` finds any faults.
format: 1
devices:
  homes:
    type: load
    power: {file: profiles.csv, column: homes.power}
  roofs: {type: pv, rating: 50, available: 20, benefit: 5}
  battery: {type: battery, max_charge: 40, max_discharge: 40, valuation: 0.3, elasticity: 100, capacity: 200}
