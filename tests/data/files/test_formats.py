"""Sources, containers, encodings and limits."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from tests.helpers import warns
from varzoo.data.files import limits
from varzoo.data.holdings.weights import read_weights
from varzoo.data.returns import read_returns
from varzoo.errors import InputError

DAYS = pd.bdate_range("2024-01-08", periods=6, name="Date")
PRICES = pd.Series([1.234, 1.241, 1.229, 1.251, 1.248, 1.262], DAYS, name="Close")
CSV = PRICES.to_csv().encode()
ROWS = [["Date", "Close"], *([day.date(), price] for day, price in PRICES.items())]


def check(returns):
    np.testing.assert_allclose(returns, np.diff(np.log(PRICES)))
    assert list(returns.index) == list(DAYS[1:])


def zipped(**files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def xlsx(cells=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for place in cells:
            sheet[place] = 1
    book.save(file)
    return file.getvalue()


def xls():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for at, (day, price) in enumerate(ROWS):
        sheet.write(at, 0, day, style)
        sheet.write(at, 1, price)
    book.save(file)
    return file.getvalue()


CONTENTS = {
    "csv": CSV,
    "gzip": gzip.compress(CSV),
    "bz2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(prices=CSV),
    "xlsx": xlsx(Notes=[["Rows", 6]], Prices=ROWS),
    "xlsx, unsplit": xlsx(Prices=[[line] for line in CSV.decode().splitlines()]),
    "xlsx, text among numbers": xlsx(Prices=[*ROWS[:-1], ["15.01.2024", "1,2620"]]),
    "xls": xls(),
    "parquet": PRICES.to_frame().to_parquet(),
    "parquet with zone": PRICES.tz_localize("Asia/Tokyo").reset_index().to_parquet(),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_formats_are_told_by_content(name, tmp_path):
    path = tmp_path / "misnamed.txt"
    path.write_bytes(CONTENTS[name])
    check(read_returns(path))
    check(read_returns(io.BytesIO(CONTENTS[name])))


@pytest.mark.parametrize("name", ["gzip", "bz2", "xz", "zip", "xlsx", "xls", "parquet"])
def test_a_file_cut_short_is_refused(name):
    with pytest.raises(InputError, match="damaged"):
        read_returns(io.BytesIO(CONTENTS[name][: len(CONTENTS[name]) // 3]))


def test_a_workbook_that_declares_a_huge_size_cannot_end_the_process():
    content = CONTENTS["xls"]
    at = content.index(b"\x00\x02\x0e\x00") + 8  # The last row, in the record of dimensions.
    with pytest.raises(InputError, match="damaged"):
        read_returns(io.BytesIO(content[:at] + b"\0\0\0\x7f\0\0\xff\0" + content[at + 8 :]))


def test_standard_input_needs_no_heavy_import():
    code = (
        "import sys; from varzoo.data.returns import read_returns; "
        "from varzoo.data.samples import load_sample; load_sample('sp500'); "
        "heavy = {'arch', 'scipy', 'xarray', 'python_calamine', 'charset_normalizer'}; "
        "print(len(read_returns('-')), heavy & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], input=CSV, capture_output=True, check=True)
    assert done.stdout.strip() == b"5 set()"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("https://example.invalid/prices.csv", "is a URL"),
        ("no/such/file.csv", "No such file"),
        (".", "Cannot read"),
        (PRICES, "to_returns"),
        (io.BytesIO(zipped(a=CSV, b=CSV)), "holds 2 files"),
        (io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8"), "'rb'"),
    ],
)
def test_bad_sources(source, message):
    with pytest.raises(InputError, match=message):
        read_returns(source)


def test_sheets():
    book = xlsx(A=ROWS, B=ROWS[:4], C=ROWS, Weights=[["X", 0.4], ["Y", 0.6]])
    with warns("table-not-read", match="Read sheet 'A'.*also data on 'C'"):
        check(read_returns(io.BytesIO(book)))
    for sheet in ("b", 2):
        assert len(read_returns(io.BytesIO(book), sheet=sheet)) == 2
    assert read_weights(io.BytesIO(book)).to_dict() == {"X": 0.4, "Y": 0.6}
    with pytest.raises(InputError, match=r"no sheet 'D'.*'A', 'B'"):
        read_returns(io.BytesIO(book), sheet="D")


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "Fecha;Apertura;Último"),
        ("utf-16", "Date;Ouverture;Clôture"),
        ("utf-16-be", "Date;Ouverture;Clôture"),
        ("utf-32", "Date;Ouverture;Clôture"),
        ("cp1252", "Date;Ouverture;Clôture"),
        ("mac_roman", "Date;Ouverture;Clôture"),
        ("cp1250", "Data;Otwarcie;Zamknięcie"),
        ("cp1251", "Дата;Открытие;Закрытие"),
        ("cp932", "日付;始値;終値"),
        ("gbk", "日期;开盘价;收盘价"),
    ],
)
def test_encodings(encoding, header):
    text = header + "".join(f"\r\n{day:%F};1.5;{price}" for day, price in PRICES.items())
    returns = read_returns(io.BytesIO(text.encode(encoding)))
    check(returns)
    assert returns.name == header.split(";")[-1]


def test_a_given_encoding_is_used_strictly():
    content = CSV.replace(b"Close", "Škoda".encode("iso8859_2"))
    assert read_returns(io.BytesIO(content), encoding="iso8859_2").name == "Škoda"
    for encoding, message in (("utf-8", "not valid"), ("nope", "no encoding")):
        with pytest.raises(InputError, match=message):
            read_returns(io.BytesIO(content), encoding=encoding)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped(a=text)])
def test_size_is_limited_after_unpacking(pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="limit"):
        read_returns(io.BytesIO(pack(CSV * 1000)))


@pytest.mark.parametrize("name", ["csv", "xlsx", "xls", "parquet"])
def test_rows_are_limited(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="rows, above the limit"):
        read_returns(io.BytesIO(CONTENTS[name]))


def test_columns_and_cells_are_limited():
    with pytest.raises(InputError, match="columns, above the limit"):
        read_returns(io.BytesIO(CSV + b"1," * 20_000))
    with pytest.raises(InputError, match="cells, above the limit"):
        read_returns(io.BytesIO(xlsx(cells=["KZZ1000000"], A=ROWS)))
    limits.check_cells(100_000, 5_000, "the log likelihood")
    with pytest.raises(InputError, match="the log likelihood would hold 100,001 draws"):
        limits.check_cells(100_001, 5_000, "the log likelihood")
