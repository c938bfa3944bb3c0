"""The running station: its threads, the scheduler, systemd and the lock on its data folder."""
