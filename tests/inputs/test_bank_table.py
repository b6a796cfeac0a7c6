"""Banks of responses, saved as text or as a workbook."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import fading, workbook, written

from fabcn.cli.survey import survey
from fabcn.errors import StudyError
from fabcn.inputs.banks.responses import read_bank

BANK = (300 * fading(12, 16)).round(2)
MEGAHERTZ = [2400 + k + (k > 7) for k in range(16)]  # without the centre
FILE = Path("b.csv")


def cells(values, separator=","):
    written_out = (f"{v.real}{v.imag:+}i" if np.iscomplexobj(v) else str(v) for v in values)
    return separator.join(written_out)


def lines(*rows):
    return written(FILE, "\n".join(rows))


def matlab(bank):
    return lines(*map(cells, bank))


def spreadsheet(bank):
    rows = [cells(row, ";").replace(".", ",") for row in bank]
    return written(FILE, "\r\n".join(["Halle 3; 20 MHz", "", *rows]), "utf-16")


def savetxt(bank):
    np.savetxt(FILE, bank, header="12 16")
    return FILE


def pandas(bank):
    pd.DataFrame(bank).to_csv(FILE)
    return FILE


def logger(bank):
    header = ",".join(["time", "rssi", *(f"sc{k}" for k in range(-8, 8)), "mac"])
    return lines(header, *(f"12:00:{i},{-50 - i % 3},{cells(r)},aa" for i, r in enumerate(bank)))


def alphabetical(bank):
    pd.DataFrame(bank).add_prefix("sc").sort_index(axis=1).to_csv(FILE, index=False)
    return FILE


def named_rows(bank):
    header = ",".join(["MHz", *map(str, range(2400, 2416))])
    return lines(header, *(f"run {i},{cells(row)}" for i, row in enumerate(bank)))


def xlsx(bank):
    return workbook([["Hall 3"], *(cells(row).split(",") for row in bank)])


def long_form(bank):
    rows = [f"{i},{MEGAHERTZ[k]},{v.real},{v.imag}" for (i, k), v in np.ndenumerate(bank)]
    return lines("Packet,Frequency (MHz),I,Q", *rows[::-1])


def assert_is(bank, values):
    np.testing.assert_allclose(bank.responses, values / np.sqrt(np.mean(abs(values) ** 2)))


@pytest.mark.parametrize("values", [BANK, abs(BANK).round(2)], ids=["complex", "amplitudes"])
@pytest.mark.parametrize(
    "write",
    [matlab, spreadsheet, savetxt, pandas, logger, alphabetical, named_rows, xlsx, long_form],
)
def test_every_form_gives_the_same_bank(write, values):
    assert_is(read_bank(path := write(values)), values)
    assert survey(path).key == "response_bank"


def test_a_column_for_each_measurement_beside_the_frequencies():
    header = ",".join(["Frequency", *(f"H{i}" for i in range(12))])
    for above in ([], [header]):
        path = lines(*above, *(f"{f},{cells(row)}" for f, row in zip(MEGAHERTZ, BANK.T)))
        assert_is(read_bank(path, axes=["subcarrier", "measurement"]), BANK)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: matlab(BANK.view(float)), "16 complex numbers.*channel_values: iq_pairs"),
        (lambda: matlab(20 * np.log10(abs(BANK) / 1e4)), "in dB"),
        (lambda: lines("amp1,phase1,amp2,phase2", "1,2,3,1"), "which of the columns"),
        (lambda: lines(cells(BANK[0]), cells(BANK[1, :-1])), "line 2: column 16 must be"),
        (lambda: lines("packet,bin,value", "0,0,1", "0,1,1", "1,0,1"), "measurement 1, bin 1"),
        (lambda: lines("packet,antenna,bin,value", "0,0,0,1", "0,1,0,2"), "line 3: .* already has"),
        (lambda: lines("#N/A,1,2", "3,1,2"), "line 1: column 1 must be"),
        (lambda: lines("1e308,1", "-1e308,2", "0,1"), "line 1: column 1 must be"),
        (lambda: workbook([[" "], ["no numbers"]]), "no rows of numbers"),
        (lambda: lines("no numbers"), "no rows of numbers"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(StudyError, match=message):
        read_bank(make())
