# An island town with three diesels, a solar plant and a battery. All of its data is made up.
#   minga commit island-reserve --compare no-battery-reserve --out plan
#   minga run island-reserve --commitment plan --out results
format: 1
name: Island town, reserve from a battery
power_unit: kW
currency: USD
market: {interval: 1h, price_cap: 3}
reserve:
  up: 300        # a feeder that comes back, or a cloud over the solar plant
  down: 250      # the harbour's feeder trips
  inertia: 1500  # kW·s: at least one of the two larger diesels
participants:
  utility:
    devices:
      large:
        type: generator
        min: 240
        max: 800
        marginal_cost: 0.25
        cost_slope: 0.00002
        fixed_cost: 32
        fuel: diesel
        fuel_rate: 0.28
        machine: {rating: 800, inertia: 2.5s, tripping: {}, governor: {model: degov1}}
        commitment:
          {start_cost: 30, min_up: 3h, min_down: 2h, initial: {running: true, duration: 8h}}
      medium:
        type: generator
        min: 180
        max: 600
        marginal_cost: 0.26
        cost_slope: 0.00003
        fixed_cost: 25
        fuel: diesel
        fuel_rate: 0.29
        machine: {rating: 600, inertia: 2.5s, tripping: {}, governor: {model: degov1}}
        commitment: {start_cost: 22, min_up: 2h, min_down: 1h}
      small:
        type: generator
        min: 90
        max: 300
        marginal_cost: 0.28
        cost_slope: 0.00006
        fixed_cost: 15
        fuel: diesel
        fuel_rate: 0.31
        machine: {rating: 300, inertia: 2s, tripping: {}, governor: {model: degov1}}
        commitment: {start_cost: 10, min_up: 1h, min_down: 1h}
  cooperative:
    devices:
      pv:
        type: pv
        rating: 800
        benefit: 80
        available: [0, 0, 0, 0, 0, 0, 40, 180, 370, 540, 670, 740,
                    760, 720, 620, 470, 280, 90, 0, 0, 0, 0, 0, 0]
      battery:
        type: battery
        max_charge: 400
        max_discharge: 400
        capacity: 600
        soc: 0.5
        soc_min: 0.1
        soc_max: 0.95
        efficiency: 0.9
        valuation: 0.27
        elasticity: 5000
  town:
    devices:
      homes:
        type: load
        power: [470, 440, 420, 410, 420, 460, 530, 570, 590, 610, 630, 650,
                660, 650, 630, 610, 620, 700, 880, 960, 930, 810, 660, 540]
  harbour:
    devices:
      feeder:
        type: load
        power: [150, 150, 150, 150, 170, 210, 240, 250, 250, 250, 250, 250,
                250, 250, 250, 250, 250, 250, 230, 200, 180, 160, 150, 150]
plant:
  frequency: 60
  laws: [none, damped]
  load_shedding: {}
  studies:
    feeder-trip: {interval: 12, duration: 15s, events: [{at: 1s, device: harbour.feeder, trip: true}]}
    solar-loss: {interval: 16, duration: 15s, events: [{at: 1s, device: cooperative.pv, trip: true}]}
