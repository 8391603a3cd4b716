"""What every Steadyhook program shares: configuration, geometry, messages, the bus and the log."""

__version__ = "0.1.0"
