"""How the station is doing: the daemon's health, `station status`, `station doctor` and the alarms.

Import nothing in this file: the settings import `alarms.rules`, and must stay quick to load.
"""
