"""Guesses from a sample which columns or fields hold the time, the sensor and the values."""
