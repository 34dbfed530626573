"""Containers, encodings, separators and the kinds of source."""

import argparse
import gzip
import inspect
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from scipy.io import savemat

from ccp_core.cli import main
from ccp_core.cli.models import add_reading_flags, reading_options
from ccp_core.errors import InputError
from ccp_core.reading.files import delimited
from ccp_core.reading.returns import read_returns
from ccp_core.reading.transport import read_transport
from tests.reading.support import INPUTS, PRICES, RETURNS, assert_reads_as, decided, read, workbook

CSV = PRICES.to_csv()


def test_buffers_can_be_read_twice():
    for buffer in (io.BytesIO(CSV.encode()), io.StringIO(PRICES.to_csv(sep="\t"))):
        assert_reads_as(read_returns(buffer))
        assert_reads_as(read_returns(buffer))


def test_gzip():
    assert_reads_as(read_returns(gzip.compress(CSV.encode())))


def test_zip_of_tickers_with_clutter():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in (INPUTS / "per-ticker").iterdir():
            archive.write(path, f"prices/{path.name}")
        archive.writestr("__MACOSX/._BRVO.csv", b"\0\5")
        archive.writestr("README.txt", "Version 2\n1.5,2.5")
    assert_reads_as(read_returns(buffer))


def test_xlsx_with_a_cover_sheet_and_merged_headers():
    fields = pd.concat({"Open": PRICES + 1, "Close": PRICES}, axis=1)
    data = read_returns(workbook(About=pd.DataFrame({"Value": [1, 2]}), Prices=fields))
    assert_reads_as(data)
    assert decided(data)["table"] == "Prices"


def test_a_sheet_for_each_ticker():
    sheets = {name: PRICES[name].rename("Close").to_frame() for name in PRICES}
    assert_reads_as(read_returns(workbook(**sheets), table="all"))


def test_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Prices")
    date_style = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for column, name in enumerate(["Date", *PRICES]):
        sheet.write(0, column, name)
    for row, (date, *prices) in enumerate(PRICES.itertuples(), start=1):
        sheet.write(row, 0, date, date_style)
        for column, price in enumerate(prices, start=1):
            sheet.write(row, column, price)
    buffer = io.BytesIO()
    book.save(buffer)
    assert_reads_as(read_returns(buffer))


@pytest.mark.parametrize(
    "frame",
    [
        PRICES,
        PRICES.tz_localize("Asia/Tokyo"),
        PRICES.melt(ignore_index=False).reset_index(),
        pd.concat({"Open": PRICES + 1, "Close": PRICES}, axis=1),
    ],
    ids=["wide", "time zone", "long", "fields"],
)
def test_parquet(frame):
    assert_reads_as(read_returns(frame.to_parquet()))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Société"),
        ("utf-8-sig", "Société"),
        ("utf-16", "トヨタ"),
        ("utf-16-le", "Société"),
        ("utf-16-be", "Société"),
        ("utf-32", "Société"),
        ("cp1252", "Société €"),
        ("cp1251", "Сбербанк России"),
    ],
)
def test_encodings(encoding, name):
    data = read_returns(CSV.replace("ALFA", name).encode(encoding))
    assert_reads_as(data, RETURNS.rename(columns={"ALFA": name}))


def test_a_code_page_can_be_named():
    data = read_returns(CSV.replace("ALFA", "Łódź").encode("cp1250"), encoding="cp1250")
    assert data.returns.columns[0] == "Łódź"


@pytest.mark.parametrize("separator", [";", "\t", "|", " "])
@pytest.mark.parametrize("decimal", [".", ","])
def test_separators(separator, decimal):
    assert_reads_as(read(PRICES.to_csv(sep=separator, decimal=decimal)))


def test_aligned_columns():
    assert_reads_as(read(PRICES.reset_index().to_string(index=False)))


@pytest.mark.parametrize("header", [True, False])
def test_one_column_with_decimal_commas(header):
    data = read(RETURNS["ALFA"].to_csv(index=False, header=header, sep=";", decimal=","))
    assert data.returns.to_numpy().T.tolist() == [RETURNS["ALFA"].tolist()]


def test_batches_do_not_cut_lines_or_quoted_cells(monkeypatch):
    monkeypatch.setattr(delimited, "_BATCH_BYTES", 70)
    assert_reads_as(read(PRICES.assign(Remark="two\nlines").to_csv()))


def test_every_option_has_a_flag():
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)
    assert set(vars(parser.parse_args([]))) == set(inspect.signature(read_returns).parameters) - {
        "source"
    }
    args = parser.parse_args(["--no-header", "--date-order", "dmy", "--missing=-99.99"])
    assert reading_options(args) == {"header": False, "date_order": "dmy", "missing": "-99.99"}


def test_the_covariance_of_an_archive_instance_is_not_taken_for_returns():
    data = read_returns(b" 2 3 0.05 0 0.0002\n4e-4 0\n0 4e-4\n0.01 0.02\n-0.01 0\n0.03 0.01\n")
    assert data.returns.to_numpy().tolist() == [[0.01, 0.02], [-0.01, 0], [0.03, 0.01]]
    assert len(data.warnings) == 1 and "covariance" in data.warnings[0]


def test_an_option_that_an_archive_instance_has_no_use_for_is_named(tmp_path, capsys):
    (file := tmp_path / "one.txt").write_text(" 1 2 0.05 0 0.0002\n4e-4\n0.01\n0.03\n")
    assert "options for reading were not used" in read_returns(file, kind="percent").warnings[1]
    main(["solve", "portfolio", str(file), "--kind", "percent", "--max-weight", "1"])
    assert "options for reading were not used" in capsys.readouterr().out


@pytest.mark.parametrize("frequency", ["D", "M", "Q", "Y"])
def test_periods_in_parquet_keep_their_dates(frequency):
    periods = pd.period_range("2020-01-01", periods=len(RETURNS), freq=frequency)
    returns = read_returns(RETURNS.set_axis(periods).to_parquet()).returns
    assert list(returns.index) == list(periods.start_time)


def test_periods_in_parquet_are_read_where_pandas_has_not_written_any(tmp_path):
    periods = pd.period_range("2020-01", periods=len(RETURNS), freq="M")
    RETURNS.set_axis(periods).to_parquet(file := tmp_path / "returns.parquet")
    code = "import sys, ccp_core; print(ccp_core.read_returns(sys.argv[1]).returns.index[0])"
    assert subprocess.check_output([sys.executable, "-c", code, file]).startswith(b"2020-01-01")


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_that_is_stored_as_differences(encoding):
    long = pd.read_csv(INPUTS / "long.csv")
    texts = dict.fromkeys(long.select_dtypes(exclude="number"), encoding)
    assert_reads_as(read_returns(long.to_parquet(use_dictionary=False, column_encoding=texts)))


def matlab(**arrays):
    savemat(stream := io.BytesIO(), arrays)
    return stream.getvalue()


def test_a_matlab_file_with_one_table():
    returns = read_returns(matlab(n=4, R=RETURNS.to_numpy(), about="text")).returns
    np.testing.assert_array_equal(returns, RETURNS)


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.ones((3, 4, 5)), "has 3 dimensions"), (np.ones((3, 4)) * 1j, "holds complex numbers")],
)
def test_matlab_arrays_that_are_no_table_are_refused_by_name(array, message):
    with pytest.raises(InputError, match=f"array R {message}"):
        read_returns(matlab(R=array))
    with pytest.raises(InputError, match=f"array train_samples {message}"):
        read_transport(matlab(C=np.ones((2, 4)), theta=np.ones(2), train_samples=array))
