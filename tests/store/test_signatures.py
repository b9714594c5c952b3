"""Signed approvals, with real keys and the real ssh-keygen, on a store of the last release."""

import json
import os
import pty
import shutil
import subprocess
import sys

import pytest
import yaml

from store import files, log
from tests.books import DATA, Folder

FIRST, APPROVED = "r0001-2023-12", "r0002-2024-12"  # the second has an approval by name
PASSPHRASE = "correct horse"
# The key, and the name under which the file lists it. `actuary` made the runs.
LISTED = {
    "anna": "anna@example.org",
    "anna_laptop": "anna@example.org",
    "ben": "ben@example.org",
    "cara": "cara@example.org",
    "actuary": "actuary@example.org",
    "anyone": "*@example.org",
}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in (*LISTED, "stranger"):
        passphrase = PASSPHRASE if name == "cara" else ""
        command = ["ssh-keygen", "-q", "-t", "ed25519", "-N", passphrase, "-f", folder / name]
        subprocess.run(command, check=True)
    return folder


def listing(keys, pairs):
    return "".join(f"{name} {(keys / f'{key}.pub').read_text()}" for key, name in pairs)


def set_policy(book, signers):
    config = yaml.safe_load(book.config.read_text())
    config["approval"] = signers and {"signers": signers, "allowed_signers": "allowed"}
    book.config.write_text(yaml.safe_dump(config))


@pytest.fixture
def book(tmp_path, monkeypatch, keys):
    monkeypatch.chdir(shutil.copytree(DATA / "store-6c49d95", tmp_path, dirs_exist_ok=True))
    book = Folder(tmp_path)
    author = book.store.run(FIRST).manifest.author
    names = LISTED | {"actuary": f"{author}@example.org"}
    also = [("ben", "ben.alias@example.org"), ("actuary", "aaa@example.org")]
    (tmp_path / "allowed").write_text(listing(keys, [also[1], *names.items(), also[0]]))
    set_policy(book, 2)
    return book


@pytest.fixture
def sign(cli, keys):
    return lambda key, run=FIRST, *more: cli("approve", run, "--key", keys / key, *more)


def rewrite(store, change):
    """Change the log's entries, and make its chain whole again, as a forger would."""
    entries = change(log.read(store.log))
    previous, lines = log.START, []
    for entry in entries:
        entry = log._sealed(entry | {"previous": previous})
        previous = entry["hash"]
        lines.append(files.json_bytes(entry, indent=None))
    store.log.write_bytes(b"".join(lines))


def test_it_takes_two_people_and_the_older_approval_stands(book, cli, sign):
    assert "1 of 2 signatures (anna@example.org)" in sign("anna").out
    assert list(book.store.approvals()) == [APPROVED]
    assert "no figure of record" in cli("show", FIRST).err
    assert "1 of 2 signatures" in book.store.histories()[0].doubts()[0]
    assert "is the figure of record" in sign("ben").out
    signed = cli("runs", "--format", "csv").frame["approved_by"].tolist()
    assert signed == ["anna@example.org, ben@example.org", "actuary"]
    assert cli("verify").status == cli("verify", "--allowed-signers", "allowed").status == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "more", "message"),
    [
        ("anna", [], "has already signed"),
        ("anna_laptop", [], "has already signed"),
        ("actuary", [], "who is the author"),
        ("stranger", [], "does not match the key of any allowed signer"),
        ("anyone", [], "does not match the key of any allowed signer"),
        ("anna", ["--by", "ben"], "and not of ben"),
        ("absent", [], "Cannot sign with"),
    ],
)
def test_a_second_signature_that_is_no_second_person_is_refused(book, sign, key, more, message):
    assert sign("anna").status == 0
    before = book.store.log.read_bytes()
    refused = sign(key, FIRST, *more)
    assert refused.status == 2
    assert message in refused.err
    assert book.store.log.read_bytes() == before


def test_a_name_is_not_enough(book, cli):
    refused = cli("approve", FIRST, "--by", "anna")
    assert (refused.status, "--key" in refused.err) == (2, True)
    log.append(book.store.log, "approval", "anna", run=FIRST, as_of="2023-12-31")
    assert list(book.store.approvals()) == [APPROVED]
    assert "without the signatures" in cli("verify").out


def test_ssh_keygen_accepts_what_is_stored_and_it_states_the_figure(book, sign):
    sign("anna", APPROVED)
    head = log.read(book.store.log)[-2]["hash"]
    path = book.store.root / "signatures" / f"{APPROVED}-1.json"
    command = ["ssh-keygen", "-Y", "verify", "-f", "allowed", "-I", "anna@example.org"]
    command += ["-n", "ladderflow", "-s", f"{path}.sig"]
    subprocess.run(command, input=path.read_bytes(), check=True)
    stated = json.loads(path.read_text())
    assert (stated["run"], stated["head"]) == (APPROVED, head)
    assert stated["figures"]["reserve"] == 57_639.64  # as that release printed it
    row = (
        book.table("provisions", APPROVED).query("model == 'selected' and level == 'book'").iloc[0]
    )
    assert stated["figures"]["provision"] == round(row["discounted"] + row["risk_adjustment"], 2)


@pytest.mark.parametrize("with_manifest", [False, True])
def test_a_signature_moved_to_another_run_is_refused(book, cli, sign, with_manifest):
    sign("anna")
    moved = {"run": APPROVED, "as_of": "2024-12-31"}
    if with_manifest:
        moved["manifest"] = book.store.run(APPROVED).entry["manifest"]
    rewrite(book.store, lambda entries: [*entries[:-1], entries[-1] | moved])
    text = book.store.root / "signatures" / f"{FIRST}-1.json"
    text.write_bytes(files.json_bytes(json.loads(text.read_text()) | moved))
    found = cli("verify")
    assert (found.status, "the signature of anna" in found.out) == (1, True)
    assert sign("ben", APPROVED).status == 2


def another_reason(entries):
    return [entries[0] | {"reason": "As agreed with the board"}, *entries[1:]]


def without_signatures(entries):
    return [entry for entry in entries if entry["event"] not in ("policy", "signature")]


def under_another_name(entries):
    return [*entries[:-1], entries[-2] | {"author": "ben@example.org"}]


@pytest.mark.slow
@pytest.mark.parametrize("forgery", [another_reason, without_signatures, under_another_name])
def test_a_store_that_was_rewritten_consistently_is_detected(book, cli, sign, forgery):
    assert sign("anna").status == sign("ben").status == 0
    rewrite(book.store, forgery)
    assert not log.scan(book.store.log)[1]
    assert cli("verify", "--allowed-signers", "allowed").status == 1


def test_only_the_auditors_own_list_shows_a_key_that_was_slipped_in(book, cli, sign, keys):
    shutil.copy("allowed", "trusted")
    sign("anna")
    with (book.path / "allowed").open("a") as file:
        file.write(listing(keys, [("stranger", "dora@example.org")]))
    assert "given new keys for dora@example.org" in sign("stranger").err
    assert cli("verify").status == 0
    assert cli("verify", "--allowed-signers", "trusted").status == 1


def test_lowering_the_policy_is_on_the_record(book, cli, sign):
    sign("anna")
    set_policy(book, 1)
    assert "is the figure of record" in sign("anna", FIRST, "--reason", "Ben is away").out
    set_policy(book, None)
    assert cli("approve", APPROVED, "--by", "dora").status == 0
    found = cli("verify")
    assert found.status == 0
    assert "lowered from 2 signers to 1" in found.out
    assert "Ben is away" in found.out
    assert "lowered from 1 signers to 0" in found.out
    assert "by dora is not signed" in cli("verify", "--allowed-signers", "allowed").out


def test_a_private_key_never_reaches_the_log(book, sign, keys):
    shutil.copy(keys / "anna", "allowed")
    assert "holds a private key" in sign("anna").err
    assert not book.store.events("policy")


@pytest.mark.slow
def test_a_passphrase_is_asked_for_on_the_terminal(book, keys):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "ladderflow", "approve", FIRST, "--key", keys / "cara"]
    as_terminal = (
        "import os, sys; os.login_tty(int(sys.argv[1])); os.execv(sys.argv[2], sys.argv[2:])"
    )
    arguments = [sys.executable, "-c", as_terminal, str(theirs), *command]
    with subprocess.Popen(arguments, pass_fds=[theirs]) as process:
        os.close(theirs)
        said = b""
        while b"passphrase" not in said:
            said += os.read(ours, 1000)
        os.write(ours, f"{PASSPHRASE}\n".encode())
        assert process.wait(60) == 0
    os.close(ours)
    assert [entry["author"] for entry in book.store.events("signature")] == ["cara@example.org"]


def test_the_first_release_keeps_its_approvals_under_a_policy(book, cli, sign):
    shutil.rmtree("results")
    shutil.copytree(DATA / "store-format-1", "results")
    before = book.store.approvals()
    assert before
    run = next(iter(before))
    assert "in name only, outside the policy: it has 1 of 2 signatures" in sign("anna", run).out
    assert book.store.approvals() == before
    assert cli("verify").status == 0
    assert cli("verify", "--allowed-signers", "allowed").status == 1
    assert "approved by anna@example.org, ben@example.org." in sign("ben", run).out
    assert cli("verify", "--allowed-signers", "allowed").status == 0


@pytest.mark.server
def test_a_replacement_counts_only_once_both_have_signed(book, cli, sign, monkeypatch):
    monkeypatch.setenv("LADDERFLOW_USER", "somebody else")
    monkeypatch.setenv("LOGNAME", "anna")
    assert cli("rerun", APPROVED).status == 0
    assert "who is the author" in sign("anna", "3", "--reason", "Corrected").err
    assert "give a --reason" in sign("ben", "3").err
    assert sign("ben", "3", "--reason", "Corrected").status == 0
    assert book.store.run("2024-12").id == APPROVED
    monkeypatch.setenv("SSH_ASKPASS_REQUIRE", "force")
    monkeypatch.setenv("SSH_ASKPASS", str(ask := book.path / "ask"))
    ask.write_text(f"#!/bin/sh\necho {PASSPHRASE}\n")
    ask.chmod(0o700)
    assert f"in place of {APPROVED}" in sign("cara", "3").out
    assert book.store.run("2024-12").id == "r0003-2024-12"
