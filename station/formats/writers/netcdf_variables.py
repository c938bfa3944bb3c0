"""Creating one variable of a netCDF file, with its CF attributes, its chunks and its fill value."""

from typing import Any, NamedTuple

RECORDS_AT_A_TIME = 1024
FILL = -9999
# What a variable holds, in the terms of ISO 19115 that ACDD asks for.
MEASURED, QUALITY, AUXILIARY = "physicalMeasurement", "qualityInformation", "auxiliaryInformation"
COORDINATE = "coordinate"


class CfTerm(NamedTuple):
    """The attributes that describe a variable in the terms of CF."""

    long_name: str
    units: str | None = None
    standard_name: str | None = None  # from the CF standard name table, version 93


def wanted(terms: dict[str, CfTerm], standard_only: bool) -> dict[str, CfTerm]:
    """Return all the variables, or only those that have a standard name."""
    return {name: term for name, term in terms.items() if term.standard_name or not standard_only}


def define(
    dataset: Any,
    name: str,
    dtype: str | type,
    term: CfTerm,
    dims: tuple[str, ...] = ("time",),
    *,
    content: str = MEASURED,
    fill: float | None = None,
    chunk_records: int = RECORDS_AT_A_TIME,
    **attributes: Any,
) -> Any:
    """Create a variable and return it.

    One that runs along time is stored in chunks, each of which must be written at once. If it holds
    spectra or counts, which are the types f4 and i4, it has `FILL` where a value is unknown. Another type
    has `fill`, if that is given.
    """
    options: dict[str, Any] = {}
    if "time" in dims:
        sizes = (chunk_records if each == "time" else len(dataset.dimensions[each]) for each in dims)
        options = {"chunksizes": tuple(sizes), "compression": None if dtype is str else "zlib"}
        options["fill_value"] = FILL if dtype in ("f4", "i4") else fill
    variable = dataset.createVariable(name, dtype, dims, **options)
    if options:
        variable.set_var_chunk_cache(size=1)
    described = {key: text for key, text in term._asdict().items() if text}
    variable.setncatts(described | {"coverage_content_type": content} | attributes)
    return variable
