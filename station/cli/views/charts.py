"""The `--plot` of one record."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from matplotlib.backend_bases import FigureCanvasBase
from numpy.typing import NDArray

from station.errors import StationError
from station.report.record_plot import plot_record
from station.waves import Recipe, analyse


def plot_samples(path: Path, title: str, elevation_m: NDArray[np.float64], record: dict[str, Any]) -> None:
    """The samples are analysed again under the record's own settings, since repairs are not stored."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise StationError(f"cannot draw to {path}: end its name with .png, .svg or .pdf")
    analysis = analyse(elevation_m, record["rate_hz"], msgspec.convert(record["settings"], Recipe))
    plot_record(path, title=title, rate_hz=record["rate_hz"], elevation_m=elevation_m, analysis=analysis)
