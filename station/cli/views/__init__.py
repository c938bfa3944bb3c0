"""Formatting of results for the terminal.

Only `output` is cheap to import. The other modules import Rich, so commands import them where they print.
"""
