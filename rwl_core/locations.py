"""Where the dashboard's files are: inside the package once installed, beside it in a checkout."""

from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_PACKAGE = Path(__file__).parent
DASHBOARD = _PACKAGE / "dashboard" if (_PACKAGE / "dashboard").is_dir() else _PACKAGE.parent

#: The environment variable by which `rwl --rule FILE` hands the file to the dashboard.
RULE_VARIABLE = "RWL_RULE"
#: The same for the project or trial of `rwl FILE`.
FILE_VARIABLE = "RWL_FILE"
#: The same for the folder of `rwl --keep FOLDER`.
KEEP_VARIABLE = "RWL_KEEP"


def version_of(distribution: str) -> str:
    try:
        return version(distribution)
    except PackageNotFoundError:  # run from a checkout that was never installed
        return "unknown"
