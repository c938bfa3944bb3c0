"""How the station is doing: health, status, doctor and alarms."""
