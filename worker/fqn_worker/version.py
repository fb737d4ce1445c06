"""The release number, which pyproject.toml reads."""

VERSION = "0.2.0"
