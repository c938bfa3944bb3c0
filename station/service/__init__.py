"""The running station: reader, recorder, storm watch, alarms and the daemon."""
