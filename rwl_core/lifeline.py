"""Ending a child process when its parent is killed, so that no patients' data stay in memory.

As a script, `lifeline.py PARENT_ID SCRIPT` runs another script under the same watch. It imports
nothing of the package's, so that such a child starts quickly.
"""

import ctypes
import os
import runpy
import signal
import sys
import threading
import time

_POLL_SECONDS = 0.5
_PR_SET_PDEATHSIG = 1


def end_with_parent(parent_id: int) -> None:
    """Start a thread that ends this process as soon as its parent has ended."""
    threading.Thread(target=_watch, args=(parent_id,), daemon=True).start()


def _watch(parent_id: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps its parent's id
        import _winapi
        from contextlib import suppress

        with suppress(OSError):  # the parent has ended already
            parent = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent_id)
            _winapi.WaitForSingleObject(parent, _winapi.INFINITE)
    else:
        while os.getppid() == parent_id:
            time.sleep(_POLL_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    if sys.platform == "linux":
        # C code that is stuck lets no thread run, so the kernel is asked too. It acts when the
        # starting thread ends, which rules it out for workers that outlast the job's thread.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    end_with_parent(int(sys.argv[1]))
    runpy.run_path(sys.argv[2], run_name="__main__")
