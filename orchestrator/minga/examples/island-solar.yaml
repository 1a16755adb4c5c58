# An island whose diesels stop while the sun shines, described from datasheets alone.
# All of its data is made up.
#   minga commit island-solar --out plan
#   minga run island-solar --commitment plan --out results
format: 1
name: Solar island, diesels off by day
power_unit: kW
currency: USD
market: {interval: 1h, price_floor: 0}
reserve: {up: 40}
participants:
  utility:
    devices:
      large:
        type: generator
        min: 75
        max: 250
        fuel: diesel
        fuel_curve: {25%: 21, 50%: 35, 75%: 50, 100%: 66}  # litres an hour
        fuel_price: 1.2
        machine: {rating: 250, inertia: 1.5s, governor: {model: degov1}}
        commitment: {start_cost: 8, min_up: 2h, initial: {running: true, duration: 6h}}
      small:
        type: generator
        min: 36
        max: 120
        fuel: diesel
        fuel_curve: {25%: 11, 50%: 18.5, 75%: 26.5, 100%: 35}
        fuel_price: 1.2
        machine: {rating: 120, inertia: 1s, governor: {model: degov1}}
        commitment: {start_cost: 4}
  cooperative:
    devices:
      pv:
        type: pv
        rating: 400
        irradiance: [0, 0, 0, 0, 0, 0, 60, 250, 500, 710, 860, 940,  # W/m²
                     960, 900, 780, 590, 350, 110, 0, 0, 0, 0, 0, 0]
      battery:
        type: battery
        max_charge: 200
        max_discharge: 200
        capacity: 1000
        soc: 0.3
        soc_min: 0.1
        soc_max: 0.95
        efficiency: 0.9
        wear_cost: 0.04
        grid_forming: {droop: 0.02, inertia: 2s}
  town:
    devices:
      homes:
        type: load
        power: [120, 110, 105, 105, 110, 125, 145, 155, 160, 165, 170, 180,
                185, 180, 175, 170, 175, 205, 265, 285, 270, 230, 180, 140]
  harbour:
    devices:
      feeder:
        type: load
        power: [30, 30, 30, 30, 35, 45, 60, 70, 70, 70, 70, 70,
                70, 70, 70, 70, 70, 60, 45, 40, 35, 30, 30, 30]
plant:
  frequency: 60
  studies:
    # The battery takes what the feeder drew.
    feeder-trip: {interval: 12, duration: 10s, events: [{at: 1s, device: harbour.feeder, trip: true}]}
    # The whole demand is more than the battery can give, so this is a blackout.
    solar-loss: {interval: 8, duration: 10s, events: [{at: 1s, device: cooperative.pv, trip: true}]}
