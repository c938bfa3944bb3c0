"""Alarms: found in the daemon's health, remembered across restarts, stored and delivered."""

from station.monitoring.alarms.watch import Alarms

__all__ = ["Alarms"]
