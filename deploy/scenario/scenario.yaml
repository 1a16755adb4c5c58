# The cluster's scenario. After an edit: docker compose down && docker compose up
# To add or remove a participant, run `minga deploy --compose` again.
format: 1
name: Puerto Carreño cluster
power_unit: MW
currency: USD
market: {interval: 10s}
participants:
  biomass:
    devices:
      steam:
        type: generator
        max: 5.5
        marginal_cost: 0.2
        cost_slope: 0.04
        machine:
          rating: 5.5
          inertia: 4s
          governor: {model: ieeeg1}
  mg1:
    devices:
      load:
        type: load
        power: {file: profiles.csv, column: mg1.load.power}
      pv:
        type: pv
        rating: 0.3
        available: {file: profiles.csv, column: mg1.pv.available}
        benefit: 0.3
        gain: 1.5
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, valuation: 0.3, elasticity: 3, capacity: 0.015, gain: 3.5}
  mg2:
    devices:
      load:
        type: load
        power: {file: profiles.csv, column: mg2.load.power}
      pv:
        type: pv
        rating: 0.3
        available: {file: profiles.csv, column: mg2.pv.available}
        benefit: 0.3
        gain: 1.5
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, valuation: 0.302, elasticity: 3, capacity: 0.015, gain: 3.5}
  mg3:
    devices:
      load:
        type: load
        power: {file: profiles.csv, column: mg3.load.power}
      pv:
        type: pv
        rating: 0.3
        available: {file: profiles.csv, column: mg3.pv.available}
        benefit: 0.3
        gain: 1.5
      battery: {type: battery, max_charge: 0.2, max_discharge: 0.2, valuation: 0.304, elasticity: 3, capacity: 0.015, gain: 3.5}
plant: {frequency: 60, sample: 10ms, law: damped}
