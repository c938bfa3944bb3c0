"""The logs of Datawell's receivers: HXV lines from MkII and MkIII buoys, and HVA lines from the DWR4."""

import re

from drivers.hva import HvaDriver
from drivers.hxv import HxvDriver
from station.formats.driver_log import DriverLogReader


class HxvLogReader(DriverLogReader):
    """Reads lines like `0072,C541,0018,0080,18CC`."""

    driver_type = HxvDriver
    line_pattern = re.compile(rb"([0-9a-f]{4},){4}[0-9a-f]{4}", re.IGNORECASE)


class HvaLogReader(DriverLogReader):
    """Reads lines like `1F,-eb82e6e1cdd22b7de3,-000000`."""

    driver_type = HvaDriver
    line_pattern = re.compile(rb"[0-9a-f]{2},[-=!][0-9a-f]{18},[-=!][0-9a-f]{6}", re.IGNORECASE)
