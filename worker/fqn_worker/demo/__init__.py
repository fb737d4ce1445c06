"""A simulated fleet, and the real worker shown at work on an embedded cluster."""
