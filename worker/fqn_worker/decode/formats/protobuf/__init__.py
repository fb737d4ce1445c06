"""Protobuf. Needs the `protobuf` extra."""
