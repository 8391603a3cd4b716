"""What a lift must stay within, besides striking nothing."""

from steadyhook.config.section import NonNegative, Positive, Section


class Limits(Section):
    tension_ratio: Positive = 2.0
    """The greatest pull on the wire, over the weight of all that hangs."""
    least_tension_ratio: NonNegative = 0.1
    """The least, while the load hangs free."""
