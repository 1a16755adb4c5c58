"""The plant's devices as SunSpec devices on a Modbus TCP port."""
