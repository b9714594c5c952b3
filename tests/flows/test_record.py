"""Which run is signed, which opens the next month, and what it can be recomputed from."""

import shutil

import pytest
import yaml

from tests.books import DATA, Folder, long


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path).fill(["east", "west"])


@pytest.mark.server
def test_a_month_is_signed_in_its_corrected_run_and_signers_add_up(book, cli):
    assert cli("run").status == cli("approve", "2022-12").status == 0
    book.claims.loc[3, "paid"] += 10
    book.save(book.claims)
    assert cli("rerun").status == 0
    assert "To replace it with r0002" in cli("approve", "2022-12").err
    assert "superseded by r0002" in cli("approve", "1", "--by", "chief").err
    assert "r0002-2022-12 is the figure" in cli("approve", "2022-12", "--reason", "Mended").out
    assert "approved by tester, chief" in cli("approve", "2022-12", "--by", "chief").out
    assert cli("runs", "--format", "csv").frame["approved_by"].fillna("").tolist() == [
        "",
        "tester, chief",
    ]


@pytest.mark.server
def test_a_signer_is_told_what_the_figure_lacks(book, cli):
    book.save(long([[10, 20, 30, 31], [12, 25, 33], [11, 21], [0]]))
    assert cli("run").status == 0
    assert "is not complete: it lacks" in cli("approve", "latest").err
    assert book.store.events("approval")[0]["lacks"].startswith("it lacks")


@pytest.mark.server
def test_a_what_if_keeps_its_parameters_and_opens_no_month_unnoticed(book, cli):
    assert cli("run", "--as-of", "2020").status == 0
    book.configure(judgment={"tail": 1.2})
    assert "This is a what-if" in cli("run", "--as-of", "2021", "--params", "v1").err
    assert cli("rerun").status == 0
    assert book.store.run("latest").manifest.parameter_version == "v1"
    assert "opens from r0003-2021-12, which is a what-if" in cli("run").err
    assert "which is a what-if" in (book.store.run("latest").folder / "report.html").read_text()

    assert cli("run", "--as-of", "2021").status == cli("rerun", "3").status == 0
    assert book.store.run("2021-12").id == "r0005-2021-12"
    assert "r0004-2022-12 does not open from r0005" in cli("approve", "2021-12").err
    assert "r0004-2022-12 does not open from r0005" in cli("approve", "2022-12").err


@pytest.mark.server
def test_an_incomplete_opening_is_said(book, cli):
    book.spoil("west")
    assert cli("run", "--as-of", "2021").status == 1
    book.save(book.claims)
    assert "opens from r0001-2021-12, which is incomplete" in cli("run").err


@pytest.mark.server
def test_reproduce_starts_from_the_files_that_init_has_kept(book, cli, monkeypatch):
    book.config.unlink()
    assert cli("init", "claims.csv").status == cli("run").status == 0
    (kept,) = book.store.root.glob("sources/*")
    assert kept.read_bytes() == (book.path / "claims.csv").read_bytes()
    (book.path / "claims.csv").unlink()
    done = cli("reproduce", "latest", "--format", "csv")
    assert done.status == 0 and done.frame.iloc[0].tolist()[:3] == ["triangles", 144, "identical"]

    with monkeypatch.context() as patch:
        patch.setattr("tasks.ingest.step2_understand.amounts.UNIT", 1_000_000)
        assert cli("reproduce", "latest").status == 1
    kept.write_bytes(b"other")
    assert f"sources/{kept.name}: altered" in cli("verify").out
    assert "the copy of claims.csv" in cli("reproduce", "latest").err


@pytest.mark.server
def test_format_1_carries_on_with_its_parameter_versions(book, cli):
    shutil.copytree(DATA / "store-format-1", book.path / "results")
    old = book.store.run("latest")
    parameters = book.store.plain_parameters(old.manifest.parameters)
    source = old.manifest.source | {"path": str(DATA / "liab.csv")}
    book.config.write_text(
        yaml.safe_dump({"calibration": "none"} | parameters | {"source": source})
    )
    assert cli("rerun").status == cli("approve", "2013-12").status == cli("verify").status == 0
    new = book.store.run("2013-12").manifest
    assert (new.run, new.opening) == ("r0003-2013-12", "r0001-2012-12")
    assert new.parameter_version == old.manifest.parameter_version
    assert new.triangles == old.manifest.triangles and cli("diff", "2", "3").status == 0
