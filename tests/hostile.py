"""A simulated trial whose every name is markup, a formula or a shell command."""

from tests import trials

AGE = '<img src="http://127.0.0.1:9/x.png"> **age**, years'
MARKER = "[marker](http://127.0.0.1:9/) $x$ %{y} :smile:"
OUTCOME = "<b>y</b> `code`; $(echo hi)"
OLD, NEW = "=1+1", "</script><i>new</i>"
ROLES = {"treatment": "-arm", "outcome": OUTCOME, "covariates": [AGE, MARKER], "better": "higher"}


def table():
    frame = trials.table(n=100)[["age", "marker", "arm", "y"]].round(3)
    frame["arm"] = frame["arm"].map({"old": OLD, "new": NEW})
    return frame.set_axis([AGE, MARKER, "-arm", OUTCOME], axis=1)
