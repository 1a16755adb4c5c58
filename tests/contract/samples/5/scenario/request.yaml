# Made up. The mill gives its 30 kW, and the dearer village the other 10.
format: 1
name: A night's request
power_unit: kW
currency: USD
day: 2025-03-14
network: three-bus
request: [0, 40, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
customers:
  mill: {bus: b3, load: mill.saws, manageable: 30, hours: 0-4, price: 0.5, fixed_cost: 2}
  village: {bus: b3, manageable: 60, hours: 0-4, price: 0.75}
