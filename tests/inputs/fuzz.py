"""Damaged and strange files must give a result or a StudyError, and no warning but a StudyWarning.

python tests/inputs/fuzz.py 100000
"""

import contextlib
import random
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from functools import partial

import numpy as np
import samples
import xarray as xr

from fabcn.cli.survey import survey
from fabcn.errors import StudyError, StudyWarning
from fabcn.inputs.banks.responses import read_bank
from fabcn.inputs.channels.realisations import read_channel_file
from fabcn.inputs.delay_profiles import read_delay_profile
from fabcn.inputs.harvesters.curve import read_harvester_table

WIDE = "seed,device,subcarrier,F,G_re,G_im,V (dB),V phase,H\n"
TABLES = {
    "profile": [
        "Title\nDelay (ns);Power (dB);note\n0;0;a\n310;-3,6;\n1.090;-7;b\nTotal;1;2",
        "# delay_us power_linear\n0 1\n0.5 0.25\n1.125 1e-3",
        "Delay,ns,0,10,20\nAmplitude,linear,1,0.5,0.2",
    ],
    "harvester": [
        "freq,level_dbm,efficiency,pwr_uw\n868,-20,5,0.5\n915,-20,10,1\n915,0,40,400",
        "Pin\tPout 868 MHz\tPout 915 MHz\tEff\nmW\tuW\tuW\t%\n"
        "0\t0\t0\t0\n0.1\t-0.1\t20\t20\n1\t9\t19\t2",
    ],
    "bank": [
        "Hall\n,0,1,2\n0,1+2i,(2-1j),3i\n1,1-2i,1.5,2+2i\n2,1,1+i,-2i",
        "t;sc1;sc2;sc3\n0;1,5;2;1.090\n1;3;1;2",
        "packet,bin,I,Q\n0,0,1,2\n0,1,1,-2\n1,0,3,2\n1,1,0,1",
    ],
    "channels": [
        WIDE
        + "0,BD1,0,1+2i,1,2,-3,1,4\n0,BD1,1,1,1,2,-3,1,4\n"
        + "0,BD2,0,1,1,2,-3,1,\n0,BD2,1,1,1,2,-3,1,",
        "link,tap,real,imag\nF,1,.1,0\nG,1,.1,0\nV,1,.1,0\nH,1,.1,0\nH,2,0,.1",
    ],
}
PIECES = [*",;\t| \n\r\"'#%.-+e()[]ij0159\0µ²٣−", "", "\n\n", "1e308", "1e-320", "1e29", "nan"]
PIECES += ["inf", "1,090", " dB", " ns", " MHz", "dBm", "seed", "tap", "link", "power", "9" * 400]
AXES = ["seed", "device", "subcarrier", "tap", "complex", "x", "y"]
VALUES = [0, 1, -50, 1e-200, 1e-160, 1e25, 1e149, 1e300, np.nan, np.inf]


def mutated(rng, text):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(PIECES), text[rng.randrange(len(text) + 1) :][:12]])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 1, 3, 30]) :]
    return text


def table_case(rng):
    kind = rng.choice(list(TABLES))
    text = mutated(rng, rng.choice(TABLES[kind]))
    if rng.random() < 0.03:
        lines = text.replace("\0", "").replace("\r", "").split("\n")
        path = samples.workbook([line.replace(";", ",").split(",") for line in lines])
    else:
        path = samples.written("t.csv", text, rng.choice(["utf-8", "utf-8", "utf-16"]))
    reader = {
        "profile": partial(read_delay_profile, bandwidth=2e7),
        "harvester": partial(read_harvester_table, frequency=rng.choice([None, 915e6, 915e6])),
        "bank": read_bank,
        "channels": partial(read_channel_file, taps="tap" in text),
    }[kind]
    return path, partial(reader, decimal_mark=rng.choice([None, ".", ","]))


def strange_array(rng, shape):
    shape = list(shape)
    if rng.random() < 0.15:
        shape.insert(rng.randrange(len(shape) + 1), rng.choice([0, 1, 1, 2]))
    values = samples.fading(*shape, taps=None, seed=rng.randrange(100)) * np.ones(shape)
    if rng.random() < 0.2:
        values = np.where(values.real > rng.choice([-9, 0, 1]), rng.choice(VALUES), values)
    kind = rng.choice(["c16", "c16", "c8", "f8", "f4", "f2", "i1", "u8", ">f8"])
    return np.asarray(values if kind[0] == "c" else values.real).astype(kind)


def array_case(rng):
    shape = [rng.choice([1, 2, 3, 12]) for _ in range(rng.choice([0, 1, 2, 2, 3, 3, 3, 4]))]
    axes = rng.choice([None, None, rng.sample(AXES, len(shape)), rng.choices(AXES, k=3)])
    if rng.random() < 0.5:
        arrays = {name: strange_array(rng, shape) for name in rng.choice([["x"], ["re", "im"]])}
        reader = partial(read_bank, axes=axes, skip_bins=rng.choice([(), (0,), (1, 2)]))
    else:
        arrays = {link: strange_array(rng, shape) for link in "FGV"}
        arrays["H"] = strange_array(rng, shape[::2])
        size = partial(rng.choice, [None, None, None, 1, 2, 12])
        reader = partial(
            read_channel_file,
            axes=axes,
            taps=rng.random() < 0.3,
            devices=size(),
            subcarriers=size(),
        )
    if rng.random() < 0.1:
        with contextlib.suppress(ValueError, TypeError):  # what xarray cannot write
            named = {name: (rng.sample(AXES, v.ndim), v) for name, v in arrays.items()}
            xr.Dataset(named).to_netcdf(
                path := samples.Path(f"{rng.random()}.nc"), auto_complex=True
            )
            return path, reader
    return samples.npz(arrays), reader


def damaged_case(rng):
    write = rng.choice([samples.npz, samples.matlab_struct, samples.xlsx, samples.hdf5])
    path = write(samples.channels(2, 1, 2))
    data = path.read_bytes()
    cut = rng.randrange(len(data))
    if write in (samples.npz, samples.xlsx) and rng.random() < 0.7:
        data = data[:cut] + rng.randbytes(1) + data[cut + 1 :]
    else:
        data = data[:cut]
    return samples.written(path, data), read_channel_file


def outcome(seed):
    """Make one case in the working folder, and read it."""
    rng = random.Random(seed)
    (make,) = rng.choices([table_case, array_case, damaged_case], [14, 5, 1])
    with warnings.catch_warnings(action="ignore"):
        path, reader = make(rng)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", StudyWarning)
        with contextlib.suppress(StudyError):
            survey(path)
        try:
            result = reader(path)
        except StudyError:
            return "refused"
    for field in result:
        for values in field.values() if isinstance(field, dict) else [field]:
            assert not isinstance(values, np.ndarray) or (values.size and np.isfinite(values).all())
    return "read"


if __name__ == "__main__":
    counts = Counter()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for seed in range(int(sys.argv[1])):
            try:
                counts[outcome(seed)] += 1
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-3:]
                fault = f"{error!r:.80} at {[f'{frame.name}:{frame.lineno}' for frame in place]}"
                if fault not in counts:
                    print(f"seed {seed}: {fault}", flush=True)
                counts[fault] += 1
    print(counts["read"], "read,", counts["refused"], "refused, of", counts.total())
    sys.exit(len(counts) > 2)
