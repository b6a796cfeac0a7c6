"""A file's format, from its first bytes: a name's suffix is often wrong, or says too little."""

import re
import zipfile
from enum import Enum
from pathlib import Path

from fabcn.errors import StudyError
from fabcn.inputs.files.text import decode, read_bytes


class Format(Enum):
    NUMPY = "a NumPy file"
    MATLAB = "a MATLAB file"
    MATLAB_HDF5 = "a MATLAB 7.3 file"
    NETCDF = "a NetCDF file"
    HDF5 = "an HDF5 file"
    WORKBOOK = "an Excel workbook"
    TEXT = "a text table"

    @property
    def is_table(self) -> bool:
        return self in (Format.WORKBOOK, Format.TEXT)


HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
SAVE_ARRAYS = "save the arrays with numpy.savez, or a table as CSV"
SAVE_TABLE = "save the table as CSV or .xlsx"
SAVE_IN_OCTAVE = "in Octave, save it with save('-v7', ...)"
TOUCHSTONE = f"a Touchstone file; load it with scikit-rf, and {SAVE_ARRAYS}"

# How the formats that are not read begin, and what to do instead.
FOREIGN_BYTES = {
    rb"Octave-1-[LB]": f"in Octave's binary format; {SAVE_IN_OCTAVE}",
    rb"\x80[\x02-\x05]": f"a pickle, which could run code; {SAVE_ARRAYS}",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed; unpack it",
    rb"\xd0\xcf\x11\xe0": f"an old (.xls) or an encrypted Office file; {SAVE_TABLE}",
    rb"PAR1|ARROW1": f"a Parquet or Arrow table; {SAVE_TABLE}",
    rb"SQLite format": f"an SQLite database; {SAVE_TABLE}",
    rb"%PDF|\x89PNG|\xff\xd8\xff": f"a PDF or a picture; copy out the numbers, and {SAVE_TABLE}",
}
FOREIGN_TEXT = {
    r"(#.*\n)?# name: .*\n# type: ": f"in Octave's text format; {SAVE_IN_OCTAVE}",
    r'\s*(\[\s*)*\{\s*["}]|\s*\[\s*[\[\d-][^a-df-zA-DF-Z]*\Z': (
        "JSON; save a table as CSV with a header row, or arrays with numpy.savez"
    ),
    r"(?i)\s*<(\?xml|!doctype|html|table)": f"XML or HTML; {SAVE_TABLE}",
    r"(?i)(\s*[!\[].*\n)*\s*#(\s*([kmg]?hz|[syzgh]|ri|ma|db|r +[\d.]+)\b){2,}\s*[!\n]": TOUCHSTONE,
    r"version https://git-lfs": "only a Git LFS pointer; fetch the file with git lfs pull",
}
FOREIGN_MEMBERS = {
    "data.pkl": f"a PyTorch file, which could run code; {SAVE_ARRAYS}",
    "content.xml": f"an OpenDocument file; {SAVE_TABLE}",
    "workbook.bin": f"a binary workbook (.xlsb); {SAVE_TABLE}",
}


def file_format(path: Path) -> Format:
    start, suffix = read_bytes(path, 4096), path.suffix.lower()
    if not start:
        raise StudyError(f"{path} is empty")
    if start.startswith(b"\x93NUMPY"):
        return Format.NUMPY
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_format(path)
    if re.match(rb"CDF[\x01\x02\x05]", start):
        return Format.NETCDF
    if any(start.startswith(HDF5_SIGNATURE, offset) for offset in (0, 512, 1024, 2048)):
        if start.startswith(b"MATLAB") or suffix == ".mat":
            return Format.MATLAB_HDF5
        is_netcdf = suffix in (".nc", ".nc4") or b"_NCProperties" in start
        return Format.NETCDF if is_netcdf else Format.HDF5
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return Format.MATLAB
    text = decode(start)
    foreign = [what for pattern, what in FOREIGN_BYTES.items() if re.match(pattern, start)]
    foreign += [what for pattern, what in FOREIGN_TEXT.items() if re.match(pattern, text)]
    foreign += [TOUCHSTONE] if re.fullmatch(r"\.s\d+p", suffix) else []
    if foreign:
        raise StudyError(f"{path} is {foreign[0]}")
    if suffix == ".mat" and 0 in start[:4]:  # version 4 has no signature
        return Format.MATLAB
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text)) > len(text) / 50:
        raise StudyError(f"{path} is damaged, or of no known format; {SAVE_ARRAYS}")
    return Format.TEXT


def _archive_format(path: Path) -> Format:
    members = {Path(name).name for name in member_sizes(path)}
    if "workbook.xml" in members:
        return Format.WORKBOOK
    if not members or any(name.endswith(".npy") for name in members):
        return Format.NUMPY
    foreign = (what for name, what in FOREIGN_MEMBERS.items() if name in members)
    raise StudyError(f"{path} is {next(foreign, 'a zip archive; unpack it')}")


def member_sizes(path: Path) -> dict[str, int]:
    """Unpacked, in a zip archive, which both a workbook and an .npz file are."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {member.filename: member.file_size for member in archive.infolist()}
    except Exception as error:  # zipfile has many ways to say so
        raise StudyError(f"{path} is damaged or incomplete: {error}") from None
