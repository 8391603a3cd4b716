"""How long `steadyhook workability` takes over each kind of hourly file. Usage: workability.py [YEARS ...]"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

BANDS_HZ = np.linspace(0.03, 0.49, 47)
REPEATS = 3


def files(years: int) -> Iterator[tuple[str, str, Iterator[str]]]:
    """The name, the heading and the rows of each."""
    heights_m = np.exp(0.6 + 0.5 * np.sin(np.arange(8766 * years) / 20)).round(2).tolist()

    def seas() -> Iterator[tuple[datetime, float]]:
        return ((datetime(1920, 1, 1) + timedelta(hours=hour), hs_m) for hour, hs_m in enumerate(heights_m))

    spectra = {hs_m: f" {hs_m**2 / 16 / 0.47:6.2f}" * len(BANDS_HZ) for hs_m in set(heights_m)}
    heading = "#YY  MM DD hh mm"
    yield (
        "spectra",
        heading + "".join(f" {band:.4f}" for band in BANDS_HZ),
        (f"{time:%Y %m %d %H %M}{spectra[hs_m]}" for time, hs_m in seas()),
    )
    yield (
        "standard meteorological",
        f"{heading} WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  WTMP  DEWP  VIS  TIDE",
        (f"{time:%Y %m %d %H %M} 250 5.0 6.1 {hs_m} 9.09 6.5 270 1015 12 12 999 99 99" for time, hs_m in seas()),
    )
    for name, form in (("CSV", "%Y-%m-%dT%H:%M:%S"), ("CSV, day first", "%d/%m/%Y %H:%M")):
        yield name, "time,hs_m,tp_s,direction_deg", (f"{time:{form}},{hs_m},9,270" for time, hs_m in seas())


def cost(file: Path) -> tuple[float, float] | None:
    """CPU seconds and peak MiB, start-up included. None if the file is refused."""
    options = ["--limit-hs-m", "2", "--hours", "12", "--waves", str(file)]
    child = subprocess.Popen(
        [sys.executable, "-m", "steadyhook_tools", "workability", *options], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    return None if status else (usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for years in map(int, sys.argv[1:] or (10,)):
            for name, heading, rows in files(years):
                with open(file := Path(folder, "waves.txt"), "w") as output:
                    output.writelines(f"{line}\n" for lines in ([heading], rows) for line in lines)
                costs = [each for _ in range(REPEATS if years <= 10 else 1) if (each := cost(file))]
                shown = "{:.2f} CPU s and {:.0f} MiB".format(*min(costs)) if costs else "refused"
                print(f"{years} years, {name}: {shown}")
