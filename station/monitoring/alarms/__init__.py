"""Alarms: found in the daemon's health, remembered across restarts, stored and delivered."""

from station.monitoring.alarms.monitor import Alarms

__all__ = ["Alarms"]
