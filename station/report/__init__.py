"""The climate report, the tables that it shares with the terminal, and the plot of one record.

A `study` holds a site's records. `document` takes the sections of `climate` and `design`, and `page` turns
them into HTML. The terminal uses `study` and the tables (`sheet` and both `sheets`), so those modules must
not import Matplotlib.
"""
