"""Small netCDF files, written value for value as they are stored."""

import netCDF4
import numpy as np

HS = "sea_surface_wave_significant_height"
HOURS = {"units": "hours since 2021-03-14 00:00:00"}
IOC = {
    "flag_values": np.int8([1, 2, 3, 4, 9]),
    "flag_meanings": "good not_evaluated questionable bad missing",
}


def write(path, variables, *, form="NETCDF4", unlimited=None, **attributes):
    """Write variables that are each given as (dimensions, values, attributes), and return the path."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.setncatts(attributes)
        for name, (dims, values, described) in variables.items():
            values, dims, described = np.asarray(values), dims.split(), dict(described)
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, None if dim == unlimited else size)
            is_string = values.dtype.kind == "U"
            fill = described.pop("_FillValue", None)
            variable = file.createVariable(name, str if is_string else values.dtype, dims, fill_value=fill)
            variable.set_auto_maskandscale(False)
            variable.setncatts(described)
            variable[...] = values.astype(object) if is_string else values
    return path


def characters(*names):
    """Return names as a classic file holds them."""
    return np.array([name.encode() for name in names], "S12").view("S1").reshape(len(names), 12)


def hourly(heights_m=(1.0, 2.0, 3.0), **others):
    """Return the variables of a plain series."""
    time = ("time", np.arange(len(heights_m), dtype="f8"), HOURS)
    return {"time": time, "height": ("time", heights_m, {"standard_name": HS, "units": "m"}), **others}
