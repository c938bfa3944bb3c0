"""Data printed in the reports that the methods come from."""

import numpy as np

from station.climate import classes, maxima

FOOT_M = 0.3048
# Stanton 1984, table 4: March to February, from 1976. A star marks a lower bound.
_SOUTH_UIST = """
  7.64   5.85   4.56   5.42   3.13   3.42   3.83   7.49   8.29   4.83   6.05   5.39
  6.45   6.33   5.09   4.95   3.95   5.39   9.06   7.20   8.98   7.99   7.27   6.07
 8.94*      -      -      -   3.88   3.58   6.97   7.47      -   4.79  4.77*   4.88
 8.99*   5.31   4.61   5.51  3.42*   3.73      -   7.40 10.61*  8.64*   4.48   5.13
  5.42   4.43   3.21   7.29   3.60   4.05   5.72   8.31   5.32  5.78*  8.09*  6.91*
  5.70   3.79   3.52   4.47   3.38   3.80   3.94   7.70   7.31   5.08   5.89   9.46
  8.27   4.90   7.63   2.23   3.97   6.51   6.00   8.26 10.56*  8.21* 10.53*   8.96
"""
# Rossouw 1989, table C2: June to May, from 1978.
_AGULHAS = """
  5.47   4.25   5.66   8.67   4.97   5.76   8.60   5.31   4.38   4.48   5.24   6.15
  8.02   6.03   6.37   7.42   7.79   4.76   4.27   4.95   4.14   4.85   5.84   5.72
  6.39   4.96   6.91   6.15   6.21   5.14   5.53   4.83   4.72   4.30   5.58   4.83
  6.29   6.47   5.59   5.56   6.27   4.80   3.62   5.42   3.91   5.09   5.28   6.04
  5.87   5.36   6.14   5.04   6.72   5.19   4.71   3.97   7.58   4.95   4.34   6.55
  6.51   5.62   6.63   6.30   5.56   4.20   4.06   4.87   5.39   6.35   5.73  10.80
  4.32   7.22   5.67   7.01   6.06   5.26   5.44   5.19   3.13   5.44   4.24   4.57
  7.10   4.42   5.91   5.31   4.65   4.61   5.56   4.51   4.01   6.93   4.56   7.03
"""
# Bretschneider and Rocheleau 1978, tables 1 and 2: the storms of 15 and of 19 years, in feet.
KEAHOLE_FT = {
    15: (15.7, 25.0, 12.8, 32.5, 27.1, 12.5, 7.0, 16.8, 18.0, 13.8),
    19: (14.5, 22.9, 14.8, 18.9, 25.5, 14.6, 14.0, 22.5, 13.6, 23.0, 27.0),
}
# Rossouw 1989, table 8.1: two years of six-hourly records in classes of 0.5 m, whole and with 12 lost.
WHOLE = (1, 32, 232, 544, 660, 552, 377, 230, 132, 73, 40, 22, 12, 6, 3, 2, 1, 1)
WITH_LOSS = (*WHOLE[:12], 10, 3)
# A textbook's year of three-hourly records off the east coast of India, in classes of 1 m.
INDIA = (1198, 999, 322, 112, 15, 2)


def _monthly(table, first):
    cells = np.array(table.split())
    time_us = (np.datetime64(first) + np.arange(len(cells))).astype("datetime64[us]").astype(np.int64)
    time_us, cells = time_us[cells != "-"], cells[cells != "-"]
    heights_m = np.strings.rstrip(cells, "*").astype(float)
    return maxima(heights_m, time_us=time_us, lower_bound=np.strings.endswith(cells, "*"))


def in_classes(counts, width_m, interval_h):
    edges = np.arange(len(counts) + 1) * width_m
    return classes(edges[:-1], edges[1:], counts, interval_h)


SOUTH_UIST = _monthly(_SOUTH_UIST, "1976-03")
SOUTH_UIST_ANNUAL = maxima(
    [8.29, 9.06, 8.94, 10.61, 8.31, 9.46, 10.56], "annual", lower_bound=[0, 0, 1, 1, 0, 0, 1]
)
AGULHAS = _monthly(_AGULHAS, "1978-06")
