# Made up, to fill every table. The price is 0.3 in interval 0 and 0.4 in interval 1.
format: 1
name: Río Claro
power_unit: kW
currency: USD
market: {interval: 1h, price_cap: 5}
files:
  meters.csv: {timezone: America/Bogota}
participant_tables:
  - {file: members.csv}
reserve: {up: 20}
network:
  base_power: 1000
  buses:
    plant: {voltage: 1.02, slack: true}
    town: {}
  lines:
    - {from: plant, to: town, r: 0.02, x: 0.1, max_power: 245}
participants:
  utility:
    bus: plant
    devices:
      genset:
        type: generator
        fuel: diesel
        fuel_rate: 0.3
        max: 400
        marginal_cost: 0.15
        cost_slope: 0.001
        machine: {rating: 400, inertia: 2s, governor: {model: degov1}}
        commitment: {start_cost: 7, min_up: 2h}
  village:
    bus: town
    devices:
      homes:
        type: load
        power: {file: meters.csv, column: Village}
        actual: {file: meters.csv, column: Measured}
      roofs: {type: pv, rating: 50, benefit: 5, available: {file: meters.csv, column: Sun}}
      battery: {type: battery, max_charge: 40, max_discharge: 40, capacity: 200, valuation: 0.3, elasticity: 100}
plant:
  frequency: 60
  sample: 20ms
  laws: [none, damped]
  load_shedding: {}
  studies:
    surge: {interval: 1, duration: 1.5s, events: [{at: 100ms, device: mill.saws, change: 160}]}
