# The rules of this portal. Restart it after a change.
format: 1
name: Demand response

# These two cannot change once a customer has given terms or a request was made.
power_unit: kW
currency: COP

price_cap: 100          # the highest price, in the currency for each kWh
max_hours: 8            # the most hours of a day that a customer may offer
fixed_cost: 0           # the aggregator's cost of using a customer for a day
bands: {night: 0-6, morning: 6-12, afternoon: 12-18, evening: 18-24}

# timezone: America/Bogota    # the computer's own if absent
answer_notice: 1h       # answers are due so long before a request's first hour

# The voltage check needs a network: a scenario, MATPOWER or pandapower file beside this one.
# network: grid.yaml
min_voltage: 0.95
max_voltage: 1.05
