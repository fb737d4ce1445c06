"""Reads a file of records, such as JSON Lines or a dump, with the decoders of the worker."""
