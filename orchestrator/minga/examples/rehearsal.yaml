# An island whose devices are all reached over Modbus, to rehearse the path to real equipment.
# All of its data is made up. A day passes in four minutes, and the addresses are this host's own.
#   minga plant rehearsal --modbus 5020 --modbus-delay 1s
#   minga probe 127.0.0.1:5020 --unit 3
# Its agents only watch. To let one control a device, add `write: true` to the connection in a copy.
format: 1
name: Rehearsal island
power_unit: kW
currency: USD
market: {interval: 30s, price_floor: 0}
participants:
  utility:
    devices:
      genset:
        type: generator
        min: 30
        max: 120
        fuel: diesel
        fuel_curve: {25%: 11, 50%: 18.5, 75%: 26.5, 100%: 35}  # litres an hour
        fuel_price: 1.2
        machine: {rating: 120, inertia: 1s, governor: {model: degov1}}
        commitment: {start_cost: 0.02, initial: {running: true}}
        connection: {address: "127.0.0.1:5020", unit: 1, start_within: 10s}
  cooperative:
    devices:
      pv:
        type: pv
        rating: 150
        irradiance: [50, 100, 500, 850, 950, 800, 400, 100]  # W/m²
        connection: {address: "127.0.0.1:5020", unit: 2}
      battery:
        type: battery
        max_charge: 100
        max_discharge: 100
        capacity: 10  # small, so that its charge moves while you watch
        soc: 0.5
        soc_min: 0.1
        soc_max: 0.95
        efficiency: 0.9
        wear_cost: 0.04
        grid_forming: {droop: 0.02, inertia: 2s}
        connection: {address: "127.0.0.1:5020", unit: 3}
  town:
    devices:
      homes:
        type: load
        power: [70, 75, 80, 85, 85, 80, 95, 110]
        connection: {address: "127.0.0.1:5020", unit: 4}
plant:
  frequency: 60
  sample: 1s
  law: droop
