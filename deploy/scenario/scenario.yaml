# The cluster's scenario. After an edit: docker compose down && docker compose up
# To add or remove a participant, run `minga deploy --compose` again.
format: 1
name: Puerto Carreño cluster
power_unit: MW
currency: USD
market: {interval: 10s, network: ac}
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
    bus: station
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
    bus: centre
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
    bus: north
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
    bus: port
plant: {frequency: 60, sample: 10ms, law: damped}
network:
  buses:
    station: {voltage: 1.02, slack: true, kv: 13.2}
    centre: {}
    north: {}
    port: {}
  lines:
    - {from: station, to: centre, km: 3.0, r_ohm_per_km: 0.27, x_ohm_per_km: 0.38, max_amperes: 230.0}
    - {from: centre, to: north, km: 2.0, r_ohm_per_km: 0.85, x_ohm_per_km: 0.42, max_amperes: 100.0}
    - {from: centre, to: port, km: 4.0, r_ohm_per_km: 0.85, x_ohm_per_km: 0.42, max_amperes: 100.0}
  power_factor: 0.95
