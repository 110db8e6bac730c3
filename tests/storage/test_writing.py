"""Files are written whole or not at all, and leave nothing beside them."""

import errno
import os
import signal
import stat
import subprocess
import sys

import pytest

import rwl_core as rwl
from rwl_core.cli import main
from rwl_core.locations import DASHBOARD
from rwl_core.storage.envelope import write_atomically
from tests.storage.test_saved_versions import SAVED

pytestmark = pytest.mark.quick_refits
_KILLED_SAVE = """
import os, signal, sys
from rwl_core.storage.envelope import write_atomically
os.fsync = lambda _: signal.raise_signal(signal.SIGKILL)
{prelude}
write_atomically(sys.argv[1], b"later")
"""


def kill_a_save(path, prelude=""):
    ended = subprocess.run([sys.executable, "-c", _KILLED_SAVE.format(prelude=prelude), path])
    assert ended.returncode == -signal.SIGKILL


def permissions(file):
    return stat.S_IMODE(os.stat(file).st_mode)  # noqa: PTH116  (it may be a descriptor)


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture(params=["usual", "no unnamed files", "no links"])
def any_system(request, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no unnamed files":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    elif request.param == "no links":
        monkeypatch.setattr(os, "link", refuse)


def test_a_killed_save_leaves_nothing(tmp_path):
    try:
        os.close(os.open(tmp_path, os.O_TMPFILE | os.O_WRONLY))
    except (AttributeError, OSError):
        pytest.skip("this system has no unnamed files")
    (path := tmp_path / "rule.json").write_text("earlier")
    kill_a_save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_without_unnamed_files_a_leftover_is_in_sight_and_is_cleared_once_stale(tmp_path):
    kill_a_save(path := tmp_path / "rule.json", 'vars(os).pop("O_TMPFILE", None)')
    (leftover,) = tmp_path.iterdir()
    assert not leftover.name.startswith(".")
    write_atomically(path, b"first")
    assert leftover.exists()  # another process may still be writing it
    (users := tmp_path / "rwl-unfinished-notes.tmp").touch()
    for file in (leftover, users):
        os.utime(file, (0, 0))
    write_atomically(path, b"second")
    assert set(tmp_path.iterdir()) == {path, users}


def test_a_file_has_its_permissions_before_it_has_its_name(tmp_path, monkeypatch, any_system):
    seen = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: seen.add(permissions(descriptor)))
    for data in (b"new", b"replaced"):
        write_atomically(path := tmp_path / "rule.json", data)
        assert path.read_bytes() == data and list(tmp_path.iterdir()) == [path]
    assert seen == {0o600} == {permissions(path)}


def test_a_refused_save_leaves_nothing(tmp_path, any_system):
    (folder := tmp_path / "folder").mkdir()
    for path in (folder, tmp_path / "absent" / "rule.json"):
        with pytest.raises(rwl.InputError, match="Cannot write"):
            write_atomically(path, b"data")
    assert list(tmp_path.iterdir()) == [folder]


def test_rules_calculators_and_reports_are_for_their_owner_alone(tmp_path, monkeypatch):
    saved = SAVED / "rule-1-binary.json"
    monkeypatch.chdir(tmp_path)
    table = rwl.read_table(DASHBOARD / "sample_data" / "simulated_circle.csv")
    table[:200].to_csv("first.csv", index=False)
    table[200:].to_csv("second.csv", index=False)
    rwl.load_rule(saved).save("saved.json")
    rwl.load_rule(saved).save_calculator("saved.html")
    roles = ["--treatment", "arm", "--outcome", "outcome"]
    fit = ["fit", "first.csv", *roles, "--better", "higher", "--covariates", "x1,x2"]
    assert main([*fit, "--method", "l1-pls", "--out", "fit.json", "--report", "report.html"]) == 0
    assert main(["validate", "fit.json", "second.csv", *roles, "--out", "validated.json"]) == 0
    assert main(["calculator", str(saved), "--out", "calculator.html"]) == 0
    assert [permissions(file) for file in tmp_path.iterdir() if file.suffix != ".csv"] == [
        0o600
    ] * 6
