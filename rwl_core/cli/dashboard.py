"""Open the dashboard, on this computer only."""

import argparse
import os
import signal
import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

from rwl_core.errors import InputError
from rwl_core.locations import DASHBOARD, FILE_VARIABLE, KEEP_VARIABLE, RULE_VARIABLE

_LOOPBACK = "127.0.0.1"
_USUAL_PORTS = range(8501, 8551)


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=int,
        metavar="N",
        help="the dashboard's port (default: 8501, or the next free one)",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--rule", metavar="FILE", help="open this saved rule on the Patient page")
    parser.add_argument(
        "--open", metavar="FILE", help="a project, a rule or a trial; or just `rwl FILE`"
    )
    parser.add_argument(
        "--keep",
        metavar="FOLDER",
        help="save the work, patient data included, in this folder as it goes, and bring it back "
        "after a restart",
    )
    parser.set_defaults(run=run)


def _pass_on_files(options: argparse.Namespace) -> None:
    """Check the files and the folder that were named, and name them to the server."""
    # These load pandas, which `rwl --help` must not wait for.
    from rwl_core.analysis.project import project_from_bytes
    from rwl_core.api.rule import load_rule
    from rwl_core.storage.envelope import check_writable, kind_of, read_bytes
    from rwl_core.tables import ReadOptions, read_file

    if options.open is not None:
        data, name = read_bytes(options.open), Path(options.open).name
        if kind_of(data) == "rule":
            options.rule = options.open
        else:
            if kind_of(data):
                project_from_bytes(data, name)
            else:
                read_file(data, name, ReadOptions())
            os.environ[FILE_VARIABLE] = str(Path(options.open).resolve())
    if options.rule is not None:
        load_rule(options.rule)  # a bad file is better reported here than in the browser
        os.environ[RULE_VARIABLE] = str(Path(options.rule).resolve())
    if options.keep is not None:
        folder = Path(options.keep).expanduser().resolve()
        with suppress(OSError):  # the next line says why
            folder.mkdir(0o700, parents=True)
        check_writable(folder / "work.json")
        os.environ[KEEP_VARIABLE] = str(folder)


def run(options: argparse.Namespace) -> None:
    _pass_on_files(options)
    if options.port is not None and not 0 < options.port < 65536:
        raise InputError(f"The port must be from 1 to 65535, not {options.port}.")
    ports = _USUAL_PORTS if options.port is None else [options.port]
    port = next((port for port in ports if not _listening(port)), None)
    if port is None:
        raise InputError(f"Port {ports[0]} is in use. Choose another with --port.")
    if not options.no_browser:
        threading.Thread(target=_open_when_ready, args=(port,), daemon=True).start()

    # The server shuts down and then raises the signal again. Exiting on it also ends the workers.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))

    from streamlit.web.cli import main

    # The other settings are in .streamlit/config.toml beside app.py. These two are flags so that
    # no setting of the user's, meant for other apps, can send patient data off this computer.
    private = [f"--server.address={_LOOPBACK}", "--browser.gatherUsageStats=false"]
    main(["run", str(DASHBOARD / "app.py"), f"--server.port={port}", *private], prog_name="rwl")


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_LOOPBACK, port)) == 0


def _open_when_ready(port: int) -> None:
    for _ in range(300):
        if _listening(port):
            webbrowser.open(f"http://{_LOOPBACK}:{port}")
            return
        time.sleep(0.2)
