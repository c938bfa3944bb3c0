"""Exports: `job` runs one, and `samples` and `records` feed the writers from the tape and the database.

The formats themselves are in `station.formats.writers`.
"""
