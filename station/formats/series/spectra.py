"""The steps for a file with spectra: checking them, deriving parameters, and joining other files' rows."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.array_types import Floats, Indices, Ints, Mask
from station.band_spectrum import band_edges
from station.formats.interface import RawColumn, RawSeries, RawSpectra
from station.formats.series.conversion import RANKS, SeriesRows
from station.formats.source import FileNotes, Source
from station.records import Quality
from station.spectrum_block import LEFT_OUT, SpectrumBlock, is_same_sea, length_of
from station.times import MINUTE, format_time
from station.waves.directions import BY_BAND
from station.waves.given_spectra import given_parameters

# A spectrum that lacks a band between these would give too low a height. Every provider measures them.
NEEDED_HZ = (0.04, 0.35)
# Under half the interval of half-hourly records. NDBC dates a spectrum 10 minutes before its parameters.
FARTHEST_APART_US = 15 * MINUTE
SPECTRA_AT_ONCE = 5000
_DENSITY = "density_m2_hz"


def checked_blocks(source: Source, raw: RawSpectra) -> list[SpectrumBlock]:
    """Return a block for each set of bands in a file. Its `rows` are those of the file."""
    arrays = {
        name: _floats(v) for name in (_DENSITY, "dof", *BY_BAND) if (v := getattr(raw, name)) is not None
    }
    shape = arrays[_DENSITY].shape
    centres: Floats = np.ma.filled(np.ma.asarray(raw.frequency_hz, float), np.nan)
    widths = np.broadcast_to(np.nan if raw.width_hz is None else _floats(raw.width_hz), shape)
    blocks = []
    for rows, frequency_hz in _rows_by_bands(centres, shape[0]):
        bands = np.isfinite(frequency_hz)
        if not bands.any():
            continue
        frequency_hz, width_hz = frequency_hz[bands], widths[rows[0], bands].astype(float)
        if len(frequency_hz) < 2 or frequency_hz[0] < 0 or (np.diff(frequency_hz) <= 0).any():
            raise source.refusal("the frequencies of its spectra do not rise; get the file again")
        if not (width_hz > 0).all():
            width_hz = np.diff(band_edges(frequency_hz))
        whole = len(rows) == shape[0] and bands.all()  # and so need not be copied
        own = arrays if whole else {name: values[np.ix_(rows, bands)] for name, values in arrays.items()}
        blocks.append(SpectrumBlock(rows, frequency_hz, width_hz, own))
    return blocks


def _floats(values: Any) -> NDArray[np.float32]:
    with np.errstate(over="ignore"):
        return np.asarray(np.ma.filled(np.ma.asarray(values, np.float32), np.nan))


def _rows_by_bands(centres_hz: Floats, rows: int) -> Iterator[tuple[Indices, Floats]]:
    """Yield each distinct set of bands, after the rows that have it."""
    if centres_hz.ndim == 2:
        groups: dict[bytes, list[int]] = {}
        for row, own_hz in enumerate(centres_hz):
            groups.setdefault(own_hz.tobytes(), []).append(row)
        yield from ((np.array(group), centres_hz[group[0]]) for group in groups.values())
    elif rows:
        yield np.arange(rows), centres_hz


def _parts(blocks: Sequence[SpectrumBlock]) -> Iterator[tuple[SpectrumBlock, Indices, Floats]]:
    """Yield the whole spectra a few thousand at a time: the block, their places in it, and the densities."""
    for block in blocks:
        needed = (block.frequency_hz >= NEEDED_HZ[0]) & (block.frequency_hz <= NEEDED_HZ[1])
        for first in range(0, len(block.rows), SPECTRA_AT_ONCE):
            part = slice(first, first + SPECTRA_AT_ONCE)
            density = block.arrays[_DENSITY][part].astype(float)
            known = np.isfinite(density) & (density >= 0)
            whole = known[:, needed].all(axis=1) & known.any(axis=1) & (block.rows[part] != LEFT_OUT)
            yield block, first + np.flatnonzero(whole), np.where(known, density, 0)[whole]


def with_heights(raw: RawSeries, blocks: Sequence[SpectrumBlock]) -> RawSeries:
    """Give a file that has no column of Hm0 that of its spectra."""
    if "hs" in raw.columns:
        return raw
    hm0_m = np.full(len(np.asarray(raw.times)), np.nan)
    for block, places, density in _parts(blocks):
        hm0_m[block.rows[places]] = 4 * np.sqrt(density @ (block.width_hz * (block.frequency_hz > 0)))
    return replace(raw, columns={"hs": RawColumn(hm0_m, "m", name="the spectrum"), **raw.columns})


def with_spectra(
    rows: SeriesRows, raw: RawSeries, blocks: Sequence[SpectrumBlock], dated: Mask
) -> SeriesRows:
    """Give the accepted rows of a file their spectra, and the parameters that the file does not state.

    Args:
        rows: The converted rows.
        raw: What the reader returned.
        blocks: From `checked_blocks`.
        dated: Which of the reader's rows are among `rows`.

    Returns:
        The rows with more columns, and with `spectra`.
    """
    assert raw.spectra
    row_of = np.where(dated, np.cumsum(dated) - 1, LEFT_OUT)
    row_of[np.flatnonzero(dated)[rows.rank >= RANKS[Quality.BAD]]] = LEFT_OUT
    has_spectrum, derived = np.zeros(len(rows), bool), dict[str, Floats]()
    blocks = [replace(block, rows=row_of[block.rows]) for block in blocks]
    for block, places, density in _parts(blocks):
        has_spectrum[block.rows[places]] = True
        for name, values in _parameters(block, places, density, raw.spectra.true_north).items():
            if name not in derived:
                derived[name] = np.full(len(rows), np.nan)
            derived[name][block.rows[places]] = values
    spectra = renumbered(blocks, np.where(has_spectrum, np.arange(len(rows)), LEFT_OUT))
    return replace(rows, columns=rows.columns | _unstated(derived, rows, raw.unused), spectra=spectra)


def _parameters(
    block: SpectrumBlock, places: Indices, density: Floats, true_north: bool
) -> dict[str, Floats]:
    bands, unknown = block.by_band(places), np.full(density.shape, np.nan)
    length = length_of(bands["spread_deg"]) if "spread_deg" in bands else 1.0
    c1 = np.asarray(length * np.exp(1j * np.radians(bands.get("direction_deg", unknown))), complex)
    check_factor = bands.get("check_factor", unknown)
    found = given_parameters(
        block.frequency_hz, block.width_hz, density, c1, check_factor, true_north=true_north
    )
    if "spread_deg" not in bands:
        del found["spread_deg"]
    return found


def _unstated(derived: dict[str, Floats], rows: SeriesRows, unused: Collection[str]) -> dict[str, Floats]:
    """Return the derived parameters for which the file has no column, not even one that is unused."""
    if derived and "direction_deg" in rows.columns:  # the provider may have rejected a direction
        for name in (name for name in derived if "direction" in name):
            derived[name][np.isnan(rows.columns["direction_deg"])] = np.nan
    stated = {*rows.columns, *unused}
    return {
        name: values for name, values in derived.items() if name not in stated and np.isfinite(values).any()
    }


def renumbered(blocks: Sequence[SpectrumBlock], new_row: Indices) -> tuple[SpectrumBlock, ...]:
    """Move spectra to other rows. `new_row` gives one for each old row, or LEFT_OUT."""
    new_row = np.append(new_row, LEFT_OUT)  # so that LEFT_OUT, as an index, stays
    return tuple(replace(block, rows=new_row[block.rows]) for block in blocks)


def pair_spectra(
    parts: Sequence[SeriesRows], time_us: Ints, rank: Indices, columns: dict[str, Floats], notes: FileNotes
) -> tuple[Indices, Mask]:
    """Give the rows of files of parameters the spectra that other files have for the same measurement.

    A row keeps its time and its values, and gains in `columns` those for which its file has no column.

    Args:
        parts: The files.
        time_us: The times of all their rows, end to end.
        rank: Their ranks.
        columns: Their values.
        notes: Takes a remark about the spectra that do not agree with their rows.

    Returns:
        For each row, the row that gets its spectrum or else LEFT_OUT, and whether it has made way for a row
        of parameters.
    """
    part_of_row = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    of_spectra = np.array([bool(part.spectra) for part in parts])[part_of_row]
    owner, merged = np.arange(len(rank)), np.zeros(len(rank), bool)
    givers = np.flatnonzero(of_spectra & (rank < RANKS[Quality.BAD]))
    takers = np.flatnonzero(~of_spectra & (rank < RANKS[Quality.MISSING]))
    if not len(givers) or not len(takers):
        return owner, merged
    givers, takers = (rows[np.lexsort((rank[rows], time_us[rows]))] for rows in (givers, takers))
    partners = takers[nearest(time_us[takers], time_us[givers])]
    mutual = time_us[givers[nearest(time_us[givers], time_us[partners])]] == time_us[givers]
    paired = mutual & (np.abs(time_us[partners] - time_us[givers]) < FARTHEST_APART_US)
    givers, partners = givers[paired], partners[paired]
    merged[givers], owner[givers] = True, LEFT_OUT
    agree = is_same_sea(columns["hm0_m"][givers], columns["hm0_m"][partners])
    unlike = givers[~agree & (rank[partners] < RANKS[Quality.BAD])]
    for index in np.unique(part_of_row[unlike]).tolist():
        own = unlike[part_of_row[unlike] == index]
        notes.add(
            f"{parts[index].source}: {len(own)} of its spectra differ in height from another file's rows, "
            f"the first at {format_time(time_us[own[0]])}; they were left out, so check that the files are "
            "of one site"
        )
    partners, first = np.unique(partners[agree], return_index=True)
    givers = givers[agree][first]
    owner[givers] = partners
    for name, values in columns.items():
        lacking = np.array([name not in part.columns for part in parts])[part_of_row[partners]]
        values[partners[lacking]] = values[givers[lacking]]
    return owner, merged


def nearest(sorted_us: Ints, wanted_us: Ints) -> Indices:
    """Return the index of the time that is nearest to each wanted one. Of equal times, it is the first."""
    after = np.minimum(np.searchsorted(sorted_us, wanted_us), len(sorted_us) - 1)
    later_us, earlier_us = sorted_us[after], sorted_us[np.maximum(after - 1, 0)]
    return np.searchsorted(
        sorted_us, np.where(later_us - wanted_us < wanted_us - earlier_us, later_us, earlier_us)
    )
