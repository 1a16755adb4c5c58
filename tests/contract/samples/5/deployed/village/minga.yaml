# What `minga agent` runs from this folder. Brokers are in order of preference.
# `metrics` is HOST:PORT or off. It has no password, so open it only to a network that you trust.
format: 1
role: agent
grid: Río Claro live
brokers:
  - mqtts://127.0.0.1:48883
participants:
  village:
    devices_file: devices.yaml
    password_file: password
metrics: 127.0.0.1:0
