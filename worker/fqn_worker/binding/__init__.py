"""The private binding to the C code. No cffi object leaves this package."""
