"""What an operator sees: metrics, probes, logs and advice."""
