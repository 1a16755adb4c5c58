# A day's request for a reduction. Solve it with: minga reduce request.yaml --out results
# The request and the price cap are those of Arias, Rivas and Santamaría, "Respuesta de la demanda
# en el mercado eléctrico Colombiano: modelado e implementación web", Visión Electrónica.
# The customers and their prices are made up.
format: 1
name: Ten made-up customers on IEEE 14
power_unit: kW
currency: COP
price_cap: 100          # COP for each kWh
max_hours: 8            # that a customer may offer
bands: {night: 0-6, morning: 6-12, afternoon: 12-18, evening: 18-24}

network: grid.yaml      # for the voltage check. Leave it out for none
min_voltage: 0.95
max_voltage: 1.05

# From the hour that starts at 00:00. It may also be {file: request.csv, column: kW}.
request: [706, 533, 580, 290, 302, 775, 140, 761, 814, 709, 450, 414,
          863, 790, 374, 962, 871, 560, 950, 364, 525, 767, 540, 234]

customer_table: {file: customers.csv}
