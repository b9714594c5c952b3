"""The long checks that belong with tests/flows/test_process.py."""

import os

from tests.flows import test_process
from tests.flows.test_process import servers_under
from tests.servers import free_port, running, wait_for

deploy = test_process.deploy  # a fixture
fire = test_process.fire  # a fixture


def test_behind_a_proxy_worker_processes_share_the_one_temporary_server(book, new_home):
    book.configure(runner={"kind": "processes", "workers": 1})
    office = {
        "PREFECT_HOME": new_home(),
        "HTTP_PROXY": f"http://127.0.0.1:{free_port()}",
    }
    seen = set()
    with running("ladderflow", "run", env=os.environ | office) as process:
        wait_for(lambda: process.poll() is not None or seen.update(servers_under(process)))
    assert process.returncode == 0 and len(seen) == 1


def test_a_delivery_that_is_less_than_the_last_is_waited_for(book, fire, cli):
    timing = {"wait_minutes": 0.001, "retry_seconds": 0.1, "cron": "0 6 5 1 *"}
    book.configure(source={"path": "{as_of:%Y}-*.csv"}, schedule=timing)
    texts = {name: rows.to_csv(index=False) for name, rows in book.claims.groupby("segment")}
    for name in ("2021-east", "2021-west", "2022-east"):
        (book.path / f"{name}.csv").write_text(texts[name[5:]])
    assert fire("2022-01-05T06:00:00Z").is_completed()
    assert "has fewer files" in fire("2023-01-05T06:00:00Z").message
    (book.path / "2022-west.csv").write_text(texts["west"][:-4])
    assert "ends in the middle of a line" in fire("2023-01-05T06:00:00Z").message
    (book.path / "2022-west.csv").unlink()
    assert "lacks 2 of the lines that r0001" in cli("run", "--as-of", "2022").err
