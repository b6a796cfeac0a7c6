"""Clean channels, and the ways in which users save them."""

from pathlib import Path

import h5py
import numpy as np
import openpyxl
import xarray as xr
from scipy.io import savemat

from fabcn.model.channels import LINKS, SYMBOLS

AXES = ("seed", "device", "subcarrier")


def fading(*shape, taps=4, seed=0):
    """Responses of unit mean power along the last axis; white ones for `taps=None`."""
    rng = np.random.default_rng(seed)
    if taps is None:
        return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)
    paths = rng.normal(size=(*shape[:-1], taps, 2)) @ [1, 1j]
    return np.fft.fft(paths / np.sqrt(2 * taps), shape[-1])


def channels(seeds=3, devices=2, subcarriers=5, taps=None, seed=0):
    shapes = [(seeds, devices, subcarriers)] * 3 + [(seeds, subcarriers)]
    return {
        link: (0.01 * fading(*shape, taps=taps, seed=[seed, index])).round(6)
        for index, (link, shape) in enumerate(zip(LINKS, shapes))
    }


def written(name, content, encoding="utf-8"):
    path = Path(name)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def workbook(*sheets, name="t.xlsx", formats=None):
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet() if index else book.active
        for row in rows:
            sheet.append(row)
    for column, number_format in (formats or {}).items():
        for cell in book.active[column]:
            cell.number_format = number_format
    book.save(name)
    return Path(name)


def npz(links):
    np.savez("c.npz", **links)
    return Path("c.npz")


def spare_axes(links):
    return npz({link: values[..., None, None, :] for link, values in links.items()})


def netcdf(links, axes=AXES, order=(2, 0, 1), **options):
    named = {link: (axes if v.ndim == 3 else axes[::2], v) for link, v in links.items()}
    dataset = xr.Dataset(named).transpose(*(axes[index] for index in order))
    dataset.to_netcdf("c.nc", auto_complex=True, **options)
    return Path("c.nc")


def netcdf_in_parts(links):
    parts = {f"{link}_{p}": getattr(v, p) for link, v in links.items() for p in ("real", "imag")}
    return netcdf(parts, format="NETCDF3_CLASSIC")


def netcdf_without_names(links):
    return netcdf(links, ("a", "b", "c"), (0, 1, 2))


def netcdf_with_one_unknown_name(links):
    return netcdf(links, ("experiment", "Tags", "subcarrier_index"), (2, 1, 0))


def netcdf_in_a_group(links):
    return netcdf(links, group="indoor")


def matlab_5(links):
    named = {SYMBOLS[link]: values.squeeze() for link, values in links.items()}
    savemat("c.mat", named | {"note": "text", "f": np.arange(7.0)})
    return Path("c.mat")


def matlab_struct(links):
    inner = {link.title(): {"re": v.real, "im": v.imag} for link, v in links.items()}
    savemat("c.mat", {"run": {"channels": inner, "note": "text"}}, do_compression=True)
    return Path("c.mat")


def matlab_73(links, group="/"):
    with h5py.File("c.mat", "w", userblock_size=512) as file:
        for link, values in links.items():
            values = values[..., 0] if values.ndim == 3 and values.shape[-1] == 1 else values
            parts = np.rec.fromarrays([values.real.T, values.imag.T], names="real,imag")
            file[f"{group}/{link}"] = parts
    return Path("c.mat")


def matlab_73_struct(links):
    return matlab_73(links, "channels")


def hdf5(links):
    with h5py.File("c.h5", "w") as file:
        for link, values in links.items():
            file[f"data/{SYMBOLS[link]}_channel"] = values
    return Path("c.h5")


def hdf5_with_labels(links):
    with h5py.File("c.hdf5", "w") as file:
        for link, values in links.items():
            file[link] = np.array([values.real.T, values.imag.T])
            names = AXES[::-1] if values.ndim == 3 else AXES[::-2]
            for axis, name in zip(file[link].dims, ("complex", *names)):
                axis.label = name
    return Path("c.hdf5")


def rows(links):
    for link, values in links.items():
        for index, value in np.ndenumerate(values):
            yield link, index[0], index[1] if len(index) == 3 else "", index[-1], value


def plain_csv(links, last="subcarrier"):
    lines = [f"{link},{s},{m},{k},{v.real},{v.imag}" for link, s, m, k, v in rows(links)]
    return written("c.csv", "\n".join([f"link,seed,device,{last},real,imag", *lines[::-1]]))


def spreadsheet_csv(links):
    lines = [
        f"{SYMBOLS[link]};{s + 1};{m};{k + 1};{v.real} {v.imag:+}i".replace(".", ",")
        for link, s, m, k, v in rows(links)
    ]
    lines = ["Messung; Halle 3", "", "Link;Seed;Device;Subcarrier;Value", *lines, ";;;;"]
    return written("c.csv", "\r\n".join(lines), "utf-16")


def wide_rows(links):
    for s, m, k in np.ndindex(links["forward"].shape):
        yield s, m, k, [*(links[link][s, m, k] for link in LINKS[:3]), links["legacy"][s, k]]


def wide_csv(links):
    lines = ["\t".join(map(str, [s, m, k, *values])) for s, m, k, values in wide_rows(links)]
    return written("c.tsv", "\n".join(["seed\tdevice\tsubcarrier\tF\tG\tV\tH", *lines]))


def savetxt(links):
    table = [[s, m, k, *np.array(values).view(float)] for s, m, k, values in wide_rows(links)]
    parts = " ".join(f"Re({symbol}) Im({symbol})" for symbol in "FGVH")
    np.savetxt("c.dat", table, header=f"Realization TagID bin {parts}")
    return Path("c.dat")


def xlsx(links):
    header = ["Channel", "Trial no.", "Tag", "Frequency (GHz)", "I", "Q"]
    body = [
        [f"{link} link", s, (m != "" and f"BD{m + 9}") or None, 2.4 + k / 3200, v.real, v.imag]
        for link, s, m, k, v in rows(links)
    ]
    return workbook([["Notes"]], [["Hall 3"], [], header, *body], name="c.xlsx")
