"""Ask a Modbus device what it is, what it reads and what it could be told. Nothing is written."""
