"""Avro. Needs the `avro` extra."""
