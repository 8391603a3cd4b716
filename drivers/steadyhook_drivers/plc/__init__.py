"""A PLC as the drives, over Modbus TCP."""
