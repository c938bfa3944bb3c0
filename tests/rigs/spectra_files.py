"""Writes one small sea in the layouts of NDBC and of Datawell, so that its parameters are known by hand."""

import numpy as np

NDBC_38_HZ = np.arange(3, 41) / 100
NDBC_47_HZ = np.array([0.02, *(0.0325 + 0.005 * np.arange(13)), *np.arange(10, 36) / 100])
NDBC_47_HZ = np.append(NDBC_47_HZ, 0.365 + 0.02 * np.arange(7))
DATAWELL_HZ = np.r_[25:101:5, 110:581:10] / 1000
DWR4_HZ = np.r_[25:251:5, 260:581:10, 600:1001:20] / 1000
# With bands of 0.01 Hz, m0 is 0.25 and m1 is 0.0375.
SEA = {0.12: 15.0, 0.15: 5.0, 0.24: 5.0}
HM0_M, TP_S, TM01_S = 2.0, 1 / 0.12, 0.25 / 0.0375
TZ_S = (0.25 / (0.15 * 0.12**2 + 0.05 * 0.15**2 + 0.05 * 0.24**2)) ** 0.5
STDMET = "#YY  MM DD hh mm WDIR WVHT   DPD MWD\n#yr  mo dy hr mn degT    m   sec degT\n"


def densities(frequency_hz, sea=SEA, times=1.0):
    return np.array([times * sea.get(round(hz, 4), 0.0) for hz in frequency_hz])


def ndbc(rows, heading="#YY  MM DD hh mm", frequency_hz=NDBC_47_HZ, form="6.2f"):
    """Return a historical file. `rows` has the values, or one value for all the bands, by the time's text."""
    lines = [heading + "".join(f" {hz:.4f}".replace(" 0.", "  .") for hz in frequency_hz)]
    for time, values in rows.items():
        lines.append(time + "".join(f" {v:{form}}" for v in np.broadcast_to(values, len(frequency_hz))))
    return "\n".join(lines) + "\n"


def ndbc_directions(folder, time, **values):
    """Write the directional files of 41010w2019.txt, by their letters."""
    for letter, value in values.items():
        (folder / f"41010{letter}2019.txt").write_text(ndbc({time: value}, form="3d"))


def spt(hs_cm=200.0, direction_deg=250.0):
    """Return a .spt file with a spread of 0.5 radians, and the kurtosis that makes m2 0.6."""
    singles = [
        "10",
        hs_cm,
        "6.5",
        f"{15 * (hs_cm / 200) ** 2:.4E}",
        25.0,
        19.6,
        7,
        0.1,
        0.3,
        0.2,
        213.8,
        68.2,
    ]
    shares = zip(DATAWELL_HZ, densities(DATAWELL_HZ) / 15, strict=True)
    bands = [f"{hz:.3f},{share:.4E},{direction_deg},28.648,0.00,3.20" for hz, share in shares]
    return "".join(f"{line}\r\n" for line in (*singles, *bands))
