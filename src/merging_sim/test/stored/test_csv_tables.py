import numpy as np
import pytest

from merging_sim.stored import csv_tables
from merging_sim.stored.csv_tables import CsvStream, read_csv


@pytest.fixture
def use(monkeypatch):
    with_polars = csv_tables._polars

    def use(library):
        if library == "polars":
            pytest.importorskip("polars")
        monkeypatch.setattr(
            csv_tables, "_polars", with_polars if library == "polars" else lambda: None
        )

    monkeypatch.setattr(csv_tables, "_BYTES_AT_ONCE", 1000)
    monkeypatch.setattr(csv_tables, "_LONG_BATCH", 100)
    return use


@pytest.mark.parametrize("writer", ["polars", "plain"])
@pytest.mark.parametrize("reader", ["polars", "plain"])
def test_every_value_reads_back_to_the_same_bits(tmp_path, use, writer, reader):
    random = np.random.default_rng(1)
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324, 1e-7, 1e16, 1e22, 0.1 + 0.2]
    x = np.r_[edges, random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)]
    columns = {
        "vehicle": np.arange(len(x)),
        "x": x,
        "status": random.integers(6, size=len(x), dtype="i1"),
    }
    use(writer)
    stream = CsvStream(tmp_path / "t.csv")
    for part in (
        slice(0),
        slice(7),
        slice(7, 900),
        slice(900, 1900),
        slice(1900, 1905),
        slice(1905, None),
    ):
        stream.write({name: values[part] for name, values in columns.items()})
    stream.close()
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert [line.rpartition(",")[0] for line in lines[:4]] == ["vehicle,x", "0,0.0", "1,-0.0", "2,"]
    use(reader)
    for name, values in read_csv(tmp_path / "t.csv").items():
        assert values.tobytes() == columns[name].astype(float).tobytes()


@pytest.mark.parametrize("reader", ["polars", "plain"])
@pytest.mark.parametrize("row", ["main,1", "main,1,2,3", "main,one,2", "lane,1,2", ",1,2"])
def test_a_damaged_row_is_refused(tmp_path, use, reader, row):
    (tmp_path / "t.csv").write_text(f"road,x,v\nramp,1,2\n{row}\n")
    use(reader)
    with pytest.raises((ValueError, KeyError)):
        read_csv(tmp_path / "t.csv")
