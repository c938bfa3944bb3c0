"""Encoders, which turn samples into the bytes that a receiver sends. Each is the reverse of a driver."""
