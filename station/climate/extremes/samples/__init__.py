"""The values that a distribution is fitted to, taken from a series of records or from a table."""
