"""`rwl`, except that a job waits part-way for as long as its folder has a file of the job's title.

A test can then look at a running job, however fast the computer is.
"""

import sys
import time
from pathlib import Path

from rwl_core.cli import main
from rwl_core.locations import DASHBOARD

if __name__ == "__main__":
    sys.path.insert(0, str(DASHBOARD))
    from pages.components.shared.jobs import Job

    report = Job._report

    def report_and_wait(job, progress):
        report(job, progress)
        while progress.fraction >= 0.3 and Path(job.title).exists():
            time.sleep(0.05)

    Job._report = report_and_wait
    raise SystemExit(main())
