# The lines of the IEEE 14-bus test system, from the University of Washington's Power Systems Test
# Case Archive, on a base of 10 MW and with a tenth of its loads, so that a reduction of 1 MW shows.
# The set voltages, the nominal taps, the generators, the power factor and the daily curve are made up.
format: 1
name: IEEE 14 at a tenth of its size, over a day
power_unit: MW
currency: USD
market: {interval: 1h}
network:
  base_power: 10
  power_factor: 0.95
  buses:
    1: {voltage: 1.045, slack: true}
    2: {voltage: 1.035}
    3: {voltage: 1.01}
    4: {}
    5: {}
    6: {voltage: 1.015}
    7: {}
    8: {voltage: 1.03}
    9: {shunt_reactive: 1.9}
    10: {}
    11: {}
    12: {}
    13: {}
    14: {}
  lines:
    - {from: 1, to: 2, r: 0.01938, x: 0.05917, b: 0.0528}
    - {from: 1, to: 5, r: 0.05403, x: 0.22304, b: 0.0492}
    - {from: 2, to: 3, r: 0.04699, x: 0.19797, b: 0.0438}
    - {from: 2, to: 4, r: 0.05811, x: 0.17632, b: 0.034}
    - {from: 2, to: 5, r: 0.05695, x: 0.17388, b: 0.0346}
    - {from: 3, to: 4, r: 0.06701, x: 0.17103, b: 0.0128}
    - {from: 4, to: 5, r: 0.01335, x: 0.04211}
    - {from: 4, to: 7, x: 0.20912}
    - {from: 4, to: 9, x: 0.55618}
    - {from: 5, to: 6, x: 0.25202}
    - {from: 6, to: 11, r: 0.09498, x: 0.1989}
    - {from: 6, to: 12, r: 0.12291, x: 0.25581}
    - {from: 6, to: 13, r: 0.06615, x: 0.13027}
    - {from: 7, to: 8, x: 0.17615}
    - {from: 7, to: 9, x: 0.11001}
    - {from: 9, to: 10, r: 0.03181, x: 0.0845}
    - {from: 9, to: 14, r: 0.12711, x: 0.27038}
    - {from: 10, to: 11, r: 0.08205, x: 0.19207}
    - {from: 12, to: 13, r: 0.22092, x: 0.19988}
    - {from: 13, to: 14, r: 0.17093, x: 0.34802}
  devices:
    gen2.unit: {power: 4}
    gen3.unit: {power: 0}
    gen6.unit: {power: 0}
    gen8.unit: {power: 0}
participants:
  gen1: {bus: 1, devices: {unit: {type: generator, max: 33, marginal_cost: 40, cost_slope: 1}}}
  gen2: {bus: 2, devices: {unit: {type: generator, max: 14, marginal_cost: 45, cost_slope: 2}}}
  gen3: {bus: 3, devices: {unit: {type: generator, max: 10, marginal_cost: 70, cost_slope: 3}}}
  gen6: {bus: 6, devices: {unit: {type: generator, max: 10, marginal_cost: 80, cost_slope: 3}}}
  gen8: {bus: 8, devices: {unit: {type: generator, max: 10, marginal_cost: 80, cost_slope: 3}}}
  load2: {bus: 2, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 2.17}}}}
  load3: {bus: 3, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 9.42}}}}
  load4: {bus: 4, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 4.78}}}}
  load5: {bus: 5, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 0.76}}}}
  load6: {bus: 6, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 1.12}}}}
  load9: {bus: 9, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 2.95}}}}
  load10: {bus: 10, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 0.9}}}}
  load11: {bus: 11, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 0.35}}}}
  load12: {bus: 12, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 0.61}}}}
  load13: {bus: 13, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 1.35}}}}
  load14: {bus: 14, devices: {load: {type: load, power: {file: load.csv, column: share, scale: 1.49}}}}
