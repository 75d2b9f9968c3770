"""Fuzz one of the readers in `comtrade_io` with atheris. Any error but a `RecordError` is a defect.

    pip install atheris
    python -m tests.fuzz.record_parsers TARGET FOLDER -max_total_time=60

FOLDER is given seeds, and keeps the inputs that reached new code. Other arguments go to libFuzzer.
"""

import io
import json
import struct
import sys
import tempfile
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["comtrade_io"]):
    import comtrade_io

from bench.records import summaries

THEN_THE_DAT = b"<DAT>"
TIMES_S = np.arange(6) / 1000


def written(suffix, data_type, times_s=TIMES_S):
    record = comtrade_io.Record(
        times_s=times_s,
        analog=(comtrade_io.AnalogChannel("IA", "A", np.sin(314 * times_s), side="P"),),
        status=(comtrade_io.StatusChannel("TRIP", times_s > 0.002),),
        frequency_hz=50,
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"seed{suffix}"
        comtrade_io.write_comtrade(record, path, revision=2013, data_type=data_type)
        return THEN_THE_DAT.join(file.read_bytes() for file in comtrade_io.record_files(path))


def comtrade_seeds(suffix):
    seeds = [
        written(suffix, data_type, times_s)
        for data_type in ("ASCII", "BINARY", "BINARY32", "FLOAT32")
        for times_s in (TIMES_S, TIMES_S**2)
    ]
    return [*seeds, seeds[0].replace(b"\n1\r\n1000,6", b"\n2\r\n1000,3\r\n500,6")]


def zip_seeds():
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        for data_type in ("ASCII", "BINARY"):
            content = io.BytesIO()
            with zipfile.ZipFile(content, "w", method) as archive:
                cfg, dat = written(".cfg", data_type).split(THEN_THE_DAT)
                archive.writestr("a.cfg", cfg)
                archive.writestr("a.dat", dat)
            yield content.getvalue()


def pl4_seeds():
    names = b"   4BUSA           9BUSA  LINA  "
    rows = np.array([TIMES_S, TIMES_S + 1, -TIMES_S], "<f4").T.tobytes()
    data_from = 80 + len(names) + 1
    sizes = (1, 4, data_from, data_from + len(rows))
    return [struct.pack("<B19s24x4i20x", 0x84, b"31-Jan-24  12:00:00", *sizes) + names + rows]


def cev_seeds():
    lines = [
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC",',
        "1,31,2024,12,0,0,250,",
        '"FREQ","SAM/CYC_A","NUM_OF_CYC","CTR_IA","PRIM_VAL",',
        '60.0,4,1,120,"NO",',
        '"IA","VA(kV)","FREQ","TRIG","TRIP 52A * 50P",',
        *(f'{row},2.5,60,{mark},"{row}0",' for row, mark in enumerate(" >* ")),
    ]
    return ["".join(f'{line}"{sum(line.encode()):04X}"\r\n' for line in lines).encode()]


def csv_seeds():
    return [
        b"time (ms),IA (kA),TRIP\n0,1.5,0\n1,-2e1,1\n2,,1\n",
        b'Scope;1\nt;"IA"\ns;A\n0,0001;1.234,5\n0,0002;2,5\n0,0003;3\n',
        b"X,CH1,Start,Increment\nSequence,Volt,0,1.0e-04\n0,1\n1,2\n2,3\n",
        b"time\tIA\n2024-01-31 12:00:00.000250\t1\n2024-01-31 12:00:00.000500\t2\n",
    ]


TARGETS = {
    "cfg": lambda: comtrade_seeds(".cfg"),
    "cff": lambda: comtrade_seeds(".cff"),
    "zip": zip_seeds,
    "pl4": pl4_seeds,
    "cev": cev_seeds,
    "csv": csv_seeds,
}


def fuzz(content, path):
    """What is read must also be fit for `wave info --json`."""
    if path.suffix == ".cfg":
        content, _, dat = content.partition(THEN_THE_DAT)
        path.with_suffix(".dat").write_bytes(dat)
    path.write_bytes(content)
    with suppress(comtrade_io.RecordError):
        json.dumps(summaries.describe(comtrade_io.read_record(path)), allow_nan=False)


def main():
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nTARGET is one of: {', '.join(TARGETS)}")
    target, folder = sys.argv[1], Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[target]()):
        (folder / f"seed{number}").write_bytes(seed)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / f"input.{target}"
        atheris.Setup([sys.argv[0], *sys.argv[2:]], lambda content: fuzz(content, path))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
