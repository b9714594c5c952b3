"""The backup of deployments/, and its restore."""

import shutil
import subprocess

from store.store import Store
from tests.books import DATA, ROOT


def test_a_backup_waits_for_a_writer_and_restores_the_whole_record(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(DATA / "store-6c49d95", tmp_path / "book"))
    store, archive = Store.open(tmp_path / "book" / "results"), tmp_path / "results.tar.gz"
    (store.root / "work").mkdir()
    with store.lock():
        backup = subprocess.Popen([ROOT / "deployments" / "backup.sh", "results", archive])
        try:
            backup.wait(0.5)
        except subprocess.TimeoutExpired:
            waited = not archive.exists()
    assert (backup.wait(30), waited) == (0, True)
    before = [cli(command).out for command in ("verify", "runs")]

    shutil.rmtree(store.root)
    store.root.mkdir()
    subprocess.run(["tar", "-xzf", archive, "-C", "results"], check=True)
    assert [cli(command).out for command in ("verify", "runs")] == before
    assert "Intact. Runs: 2." in before[0]
    assert cli("approve", "2023-12").status == 0
