# What `minga plant` runs from this folder. Brokers are in order of preference.
# `metrics` is HOST:PORT or off. It has no password, so open it only to a network that you trust.
format: 1
role: plant
grid: Río Claro live
brokers:
  - mqtts://127.0.0.1:48883
metrics: 127.0.0.1:0
