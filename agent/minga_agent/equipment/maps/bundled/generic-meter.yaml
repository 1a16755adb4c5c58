# A three-phase meter with the register layout of the Eastron SDM630.
# UNTRIED ON HARDWARE. Compare its readings with the meter's own display.
format: 1
name: Generic meter
kind: meter
tried: false
read:
  power: {address: 52, table: input, type: float32}
  frequency: {address: 70, table: input, type: float32}
