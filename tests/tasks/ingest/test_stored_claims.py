"""What a run keeps of single claims."""

import zipfile
from datetime import date

import pandas as pd
import pytest

from schemas.config import Config
from schemas.errors import InputError
from store import audit
from tasks.audit import reproduce
from tasks.ingest.step3_load import claim_rows
from tests.tasks.ingest.test_single_claims import KEYS, random_ledger

SOURCE = {"path": "claims.csv", "cumulative": False, "columns": KEYS}
LAYER = {"excess": 30_000}


def run_at(cli, month):
    done = cli("run", "--as-of", month)
    assert "report.html" in done.out, done


def largest(rows, keys, most):
    sums = rows.groupby([*keys, "id"], as_index=False)[["paid", "reported"]].sum()
    leading = [
        sums.sort_values(name, key=abs).groupby(keys).tail(most) for name in ("paid", "reported")
    ]
    return sorted({tuple(row) for row in pd.concat(leading).round(2).to_numpy()})


@pytest.mark.server
def test_a_run_keeps_the_largest_movements_and_the_claims_that_its_opening_needs(
    book, cli, monkeypatch
):
    monkeypatch.setattr(claim_rows, "ROWS_A_PART", 150)
    rows = random_ledger(1, ["paid", "case_movement"]).fillna(0)
    book.save(rows)
    book.configure(source=SOURCE, reinsurance=[LAYER])
    run_at(cli, "2022-10")
    book.configure(source=SOURCE, keep_sources=True)
    run_at(cli, "2022-12")
    run = book.store.run("2022-12")
    assert run.manifest.claims_wanted == (30_000, False)

    rows = rows[rows["booked"] <= date(2022, 12, 31)]
    rows = rows.assign(reported=rows["paid"] + rows["case_movement"])
    rows["origin"] = [str(day.year) for day in rows["accident"]]
    rows["valuation"] = [date(day.year, 12, 31) for day in rows["booked"]]
    found = book.table("claim_movements").round(2).rename(columns={"line": "lob"})
    recent = rows[rows["booked"] > date(2022, 10, 31)]
    spans = {"period": (rows, ["lob", "origin", "valuation"], 3), "month": (recent, ["lob"], 10)}
    for span, (own, keys, most) in spans.items():
        listed = found.loc[found["span"] == span, [*keys, "claim", "paid", "reported"]]
        assert sorted(map(tuple, listed.to_numpy())) == largest(own, keys, most)
    for row in found.itertuples():
        own = rows[(rows["id"] == row.claim) & (rows["booked"] <= row.valuation)]
        assert row.to_date == pytest.approx(own["reported"].sum())

    assert rows.groupby("id")["paid"].sum().idxmax() in cli("show", "--table", "claims").out
    results = {row["table"]: row["result"] for row in reproduce._from_sources(run)}
    assert results["claims"] == "identical"
    (path := book.store.triangles_path(run.manifest.claims)).unlink()
    assert list(audit.verify(book.store)) == [(path, "missing")]


def text_of(path):
    if path.suffix == ".parquet":
        return pd.read_parquet(path).to_csv().encode()
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as parts:
            return b"".join(map(parts.read, parts.namelist()))
    return path.read_bytes()


@pytest.mark.server
@pytest.mark.parametrize("keep", [True, False])
def test_claim_numbers_can_be_kept_out_of_the_whole_store(book, cli, keep):
    rows = random_ledger(2, ["paid", "case_balance"])
    book.save(rows.assign(id="SECRET-" + rows["id"]))
    with (book.path / "claims.csv").open("a") as file:
        file.write("SECRET-C1,b,2021-01-01,2021-02-01,5,5\n")  # under a second line and origin
        file.write("SECRET-C2,a,2021-01-01,2021-02-01,SECRET-C2,5\n")
        file.write("x,SECRET-C3,a,2021-01-01,2021-02-01,5,5\n")
    book.configure(source=SOURCE, reinsurance=[LAYER], keep_claim_numbers=keep)
    run_at(cli, "2022-12")
    assert len(book.table("rejected")) == 2
    assert "claim" in set(book.table("claims")["kind"])
    assert len(book.table("claim_movements"))
    files = [path for path in book.store.root.rglob("*") if path.is_file()]
    naming = {path.name for path in files if b"SECRET" in text_of(path)}
    if keep:
        assert naming >= {"rejected.parquet", "claim_movements.parquet", "manifest.json"}
    else:
        assert naming == set()


def test_kept_sources_would_keep_the_numbers(book):
    book.configure(keep_sources=True, keep_claim_numbers=False)
    with pytest.raises(InputError, match="copies the source files with their claim numbers"):
        Config.load(book.config)
