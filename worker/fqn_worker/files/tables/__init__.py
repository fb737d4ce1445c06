"""Reads a table: its layout from the first lines, then its rows, a column at a time."""
