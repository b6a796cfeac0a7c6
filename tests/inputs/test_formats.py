"""Files of other formats, damaged files, and files that are too large."""

import gzip
import io
import pickle
import struct
import zipfile
import zlib
from functools import partial
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from fuzz import outcome
from samples import channels, npz, workbook, written
from scipy.io import savemat

from fabcn.cli.survey import survey
from fabcn.errors import StudyError
from fabcn.inputs.banks.responses import read_bank
from fabcn.inputs.channels.realisations import read_channel_file
from fabcn.inputs.delay_profiles import read_delay_profile
from fabcn.inputs.files import arrays
from fabcn.inputs.harvesters.curve import read_harvester_table

read_profile = partial(read_delay_profile, bandwidth=2e7)
READERS = [read_channel_file, read_bank, read_profile, read_harvester_table]
OCTAVE = "# Created by Octave 7.3.0\n# name: F\n# type: matrix\n# rows: 1\n# columns: 1\n 0.01\n"


def archive(member, content=b""):
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(member, content)
    return Path("a.zip")


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: written("c.mat", OCTAVE), r"Octave's text format.*save\('-v7'"),
        (lambda: written("c.mat", b"Octave-1-L\0\1"), "Octave's binary format"),
        (lambda: written("p.json", '{"delays": [0, 0.5], "powers": [0, -3]}'), "JSON; save.*CSV"),
        (lambda: written("p.csv", '[\n {"delay_ns": 0}]', "utf-16"), "is JSON"),
        (lambda: written("p.txt", "[[0, 1e-3], [50, -3]]"), "is JSON"),
        (lambda: written("p.xls", "<html><table>"), "XML or HTML"),
        (lambda: written("p.xls", b"\xd0\xcf\x11\xe0\xa1\xb1"), r"\(\.xls\).*\.xlsx"),
        (lambda: written("c.s2p", "! VNA\n# GHz S RI R 50\n1 0 0"), "Touchstone"),
        (lambda: written("c.txt", "! two ports\n# GHZ S MA\n1 0 0"), "Touchstone"),
        (lambda: written("c.txt", "# MHz RI R 75 ! comment\n1 0 0"), "Touchstone"),
        (lambda: written("c.S2P", "#\n1 0 0"), "Touchstone"),
        (lambda: written("p.csv.gz", gzip.compress(b"delay_ns")), "compressed; unpack it"),
        (lambda: written("c.npz", pickle.dumps({})), "a pickle"),
        (lambda: written("c.mat", "version https://git-lfs.github.com/spec/v1"), "git lfs pull"),
        (lambda: archive("content.xml"), "OpenDocument"),
        (lambda: archive("model/data.pkl"), "PyTorch"),
        (lambda: archive("p.csv"), "a zip archive"),
        (lambda: written("c.npz", npz(channels()).read_bytes()[:500]), "damaged or incomplete"),
        (lambda: written("c.bin", bytes(range(256))), "of no known format"),
        (lambda: written("c.csv", ""), "is empty"),
        (lambda: Path("absent.npz"), "cannot read absent.npz"),
        (lambda: Path(), "cannot read"),
    ],
)
def test_another_format_is_named(make, message, read):
    with pytest.raises(StudyError, match=message):
        read(make())


def test_arrays_where_a_table_is_needed():
    with pytest.raises(StudyError, match=r"is a NumPy file; save a CSV or \.xlsx table"):
        read_profile(npz(channels()))


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.save("p.npy", np.array([Trap()]))
    files = npz(channels() | {"legacy": np.array([Trap()])}), Path("p.npy")
    for file in (*files, written("p.npz", pickle.dumps(Trap()))):
        with pytest.raises(StudyError, match="pickle"):
            read_channel_file(file)
    assert not Path("unpickled").exists()


def sparse_file(start, size):
    with written("big", start).open("ab") as stream:
        stream.truncate(size)
    return Path("big")


def vast_hdf5():
    with h5py.File("c.h5", "w") as file:
        file.create_dataset("F", (10**5, 10**5), "i1", chunks=True)
    return Path("c.h5")


def vast_netcdf():
    with netCDF4.Dataset("c.nc", "w") as file:
        file.createDimension("n", 10**5)
        file.createVariable("F", "f4", ("n", "n"), compression="zlib")
    return Path("c.nc")


def vast_matlab():
    """Only the start of a compressed variable of 1.6 GB: 200 million single complex values."""
    savemat("c.mat", {"F": np.ones((2, 2), "c8")})
    whole = Path("c.mat").read_bytes()
    head = whole[136:].replace(struct.pack("<ii", 2, 2), struct.pack("<ii", 20_000, 10_000), 1)
    start = zlib.compress(struct.pack("<II", 14, 16 * 10**8) + head)
    return written("c.mat", whole[:128] + struct.pack("<II", 15, len(start)) + start)


def vast_numpy():
    """Only the header of the same array."""
    header = {"descr": "<c8", "fortran_order": False, "shape": (20_000, 10_000)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    return archive("csi.npy", stream.getvalue())


@pytest.mark.parametrize(
    ("make", "read", "limit"),
    [
        (lambda: sparse_file(b"delay_ns,power_db\n" * 300, 11 * 10**6), read_profile, "10"),
        (lambda: sparse_file(b"link,tap,value\n" * 300, 101 * 10**6), read_channel_file, "100"),
        (lambda: archive("xl/workbook.xml", bytes(11 * 10**6)), read_harvester_table, "10"),
        (vast_hdf5, read_bank, "2,000"),
        (vast_netcdf, read_channel_file, "2,000"),
        (vast_numpy, read_bank, "2,000"),
        (vast_matlab, read_channel_file, "2,000"),
    ],
)
def test_a_file_past_the_limit_is_refused_unread(make, read, limit):
    with pytest.raises(StudyError, match=f"over the limit of {limit} MB"):
        read(make())


def test_numpy_files_count_as_unpacked_complex_values(monkeypatch):
    monkeypatch.setattr(arrays, "ARRAY_LIMIT", 10**6)
    np.savez_compressed("b.npz", np.zeros((1000, 1000)))
    np.save("b.npy", np.ones((500, 500), "i1"))
    for name, size in (("b.npz", 16), ("b.npy", 4)):
        with pytest.raises(StudyError, match=f"holds {size} MB, over the limit"):
            read_bank(Path(name))


def test_a_vast_array_that_is_not_needed_stays_unread():
    with h5py.File("c.h5", "w") as file:
        file.create_dataset("raw_iq", (200_000_000,), "i2", chunks=True)
        file.update(channels(20, 2, 16, taps=3))
    path = Path("c.h5")
    assert read_bank(path, variable="legacy").responses.shape == (20, 16)
    assert read_channel_file(path).subcarriers == 16
    assert ["raw_iq", "200000000, unread"] in survey(path).listing
    with pytest.raises(StudyError, match="over the limit"):
        read_bank(path)


def test_inspect_refuses_a_table_for_the_limit_of_its_kind():
    with pytest.raises(StudyError, match="over the limit of 10 MB"):
        survey(sparse_file(b"delay_ns,power_db\n" + b"50,-3\n" * 50_000, 11 * 10**6))


def test_a_formula_without_a_saved_value_is_named():
    with pytest.raises(StudyError, match="row 3: power_db must be a finite number"):
        read_profile(workbook([["delay_ns", "power_db"], [0, 0], [50, "=B2-3"]]))


def test_fuzzed_files_give_a_result_or_a_clear_error():
    assert set(map(outcome, range(400))) == {"read", "refused"}
