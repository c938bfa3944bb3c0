"""The raw log: append-only, checksummed files of samples."""
