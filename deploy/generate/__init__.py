"""Writes the chart's generated files: run `python -m deploy.generate` in the checkout."""
