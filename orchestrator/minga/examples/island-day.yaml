# A day on an isolated grid with biomass, diesel, PV and batteries. All of its data is made up.
format: 1
name: An island's day
power_unit: kW
currency: USD
market:
  interval: 15min
  start: 2025-03-03T00:00:00-05:00
  fee: 0.002                # USD/kWh, from each side of a trade
participants:
  sawmill:
    devices:
      saws: {type: load, power: {file: island-day.csv, column: sawmill}}
      steam:
        type: generator
        fuel: biomass
        min: 150
        max: 750
        marginal_cost: 0.09
        cost_slope: 0.00012
        ramp_up: 400        # kW in an hour
        ramp_down: 600
        machine: {rating: 900, inertia: 4s, governor: {model: ieeeg1}}
  town:
    devices:
      homes:
        type: load
        power: {file: island-day.csv, column: town}           # the forecast
        actual: {file: island-day.csv, column: town actual}   # what the meter read
      diesel:
        type: generator
        fuel: diesel
        fuel_rate: 0.27     # litres/kWh
        max: 600
        marginal_cost: 0.30
        cost_slope: 0.0001
        machine: {rating: 700, inertia: 1.5s, governor: {model: degov1}}
      standby:
        type: generator
        fuel: diesel
        fuel_rate: 0.30
        available: {file: island-day.csv, column: standby on}
        min: 60
        max: 350
        marginal_cost: 0.34
        cost_slope: 0.0001
        machine: {rating: 400, inertia: 1.2s, governor: {model: degov1}}
  port:
    devices:
      cold-store: {type: load, power: {file: island-day.csv, column: port}, noise: 0.05}
      diesel:
        type: generator
        fuel: diesel
        fuel_rate: 0.31
        max: 320
        marginal_cost: 0.37
        cost_slope: 0.0002
        machine: {rating: 350, inertia: 1.2s, governor: {model: degov1}, when_idle: stops}
      roof:
        type: pv
        rating: 200
        benefit: 2
        available: {file: island-day.csv, column: sun, scale: 200}
        actual: {file: island-day.csv, column: sun actual, scale: 200}
      battery: {type: battery, max_charge: 100, max_discharge: 100, capacity: 300, soc: 0.3,
                soc_min: 0.1, efficiency: 0.9, valuation: 0.2, valuation_slope: 0.1, elasticity: 700}
  cooperative:
    devices:
      panels:
        type: pv
        rating: 1200
        benefit: 12
        available: {file: island-day.csv, column: sun, scale: 1200}
        actual: {file: island-day.csv, column: sun actual, scale: 1200}
      battery: {type: battery, max_charge: 300, max_discharge: 300, capacity: 1200, soc: 0.3,
                soc_min: 0.1, efficiency: 0.9, valuation: 0.18, valuation_slope: 0.12, elasticity: 1500}
plant:
  frequency: 60
  load_shedding: {}
  laws: [none, damped]
  studies:
    feeder-trip:            # the port's feeder opens at 10:00
      interval: 40
      duration: 20s
      events: [{at: 1s, device: port.cold-store, trip: true}]
    steam-trip:             # the biomass unit is lost at 19:15
      interval: 77
      duration: 20s
      events: [{at: 1s, device: sawmill.steam, trip: true}]
