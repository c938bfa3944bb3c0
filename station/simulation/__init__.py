"""A buoy in software: seas, faults, wire encoders and the demo."""
