"""How the worker is deployed. The only code is in `generate`."""
