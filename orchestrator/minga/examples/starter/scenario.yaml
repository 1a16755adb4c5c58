# yaml-language-server: $schema=scenario.schema.json
#
# A small isolated grid to start from. All of its data is made up: put in your own.
#
#   minga check scenario.yaml                lists every fault, with its line
#   minga run scenario.yaml --out results    negotiates, runs the study, writes a report
#
# Write powers as positive numbers, demand too. In the results, injection is positive.
format: 1
name: My grid
power_unit: kW              # W, kW or MW, for every power here and in profiles.csv
currency: USD               # so prices are in USD/kWh

market:
  interval: 1h              # durations carry a unit: ms, s, min, h or d
  price_floor: 0            # a surplus that nobody wants is free; nobody is paid to take it
  # start: 2025-03-01 06:00 # when interval 0 starts; the files' first time if absent
  # price_cap: 5            # the price at which all load is shed; derived if absent
  # fee: 0.002              # charged to each side for each kWh traded
  # graph: [[utility, village], [utility, ice-plant]]   # who may trade; everyone if absent

# horizon: 4h               # how much of the files to use; all of them if absent

# Most files need no settings. Where one is in doubt, `minga check` names the setting.
# files:
#   profiles.csv: {timezone: America/Bogota, unit: kWh, gaps: linear}

# Devices may also come from a table, one in each row, with the columns participant, device,
# type and the fields below. A cell that is no number names a column of the profiles.
# participant_tables:
#   - {file: participants.xlsx, profiles: profiles.csv}

# Each participant is one owner. It runs as its own process and is handed only its own devices.
participants:
  utility:
    devices:
      steam:
        type: generator
        max: 400
        marginal_cost: 0.20     # price of the first kW
        cost_slope: 0.0004      # rise of that price for each kW
        machine:                # for frequency studies: the grid needs at least one
          rating: 400
          inertia: 4s
          governor: {model: ieeeg1}

  village:
    devices:
      load:
        type: load
        # A value that changes by interval is a list, as in [120, 160, 180], or a column of a
        # CSV file or an xlsx workbook. A file's step need not be the market's.
        power: {file: profiles.csv, column: demand}
      pv:
        type: pv
        rating: 150
        available: {file: profiles.csv, column: sun}
        benefit: 20             # what an hour at rated power is worth to its owner
      battery:
        type: battery
        max_charge: 60
        max_discharge: 60
        capacity: 240           # kWh
        soc: 0.5                # half full at the start
        valuation: 0.26         # it charges below this price and discharges above it
        elasticity: 800         # kW for each USD/kWh away from the valuation

  ice-plant:
    devices:
      freezers:
        type: flexible_load
        max: 80
        marginal_value: 0.40    # the most it pays for the first kW
        value_slope: 0.003      # fall of that value for each kW

# Remove this section to run the market alone.
plant:
  frequency: 60                 # Hz
  laws: [none, droop, damped]   # each study is replayed under each; there is also price
  studies:
    load-drop:
      interval: 2               # starts from this interval's dispatch; intervals count from 0
      duration: 10s
      events:
        - {at: 1s, device: village.load, change: -60}
