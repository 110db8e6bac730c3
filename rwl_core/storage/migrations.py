"""From each older format to the next. A step edits a file's content in place."""

import base64
import hashlib
import json
from collections.abc import Callable
from typing import Any

Json = dict[str, Any]


def _analysis_1(content: Json) -> None:
    """Version 1 knew no steps, and only patients who were randomized one by one."""
    content["steps"] = []
    content["roles"] |= dict.fromkeys(("competing", "levels", "cluster", "weights"))
    content["roles"] |= dict.fromkeys(("strata", "adjust", "vouched", "other_outcomes"), ())
    content["roles"] |= {"labels": {}, "units": {}, "simulated": None, "later": []}
    content["settings"] |= dict.fromkeys(("worthwhile", "budget"))


def _rule_1(content: Json) -> None:
    """Version 1 also held every column, used or not. Its refits were on halves of the trial."""
    _analysis_1(content)
    simulated = content["provenance"]["source"].casefold().startswith("simulated")
    content["provenance"] |= {"doubts": [], "simulated": simulated, "sketches": []}
    for covariate in content["encoding"]["covariates"]:
        covariate |= {"description": "", "unit": "", "level_names": []}
    if content["evidence"] is not None:
        added = ("competing", "doubts", "withheld", "remarks", "assumptions", "others", "sequences")
        content["evidence"] |= {**dict.fromkeys(added, ()), "reach": None}
    family = {"binary": "logistic", "count": "poisson"}.get(content["outcome"]["type"], "normal")
    content["outlook"] |= {"kind": "regression", "family": family}
    content |= {
        "later": [],
        "confirmations": [],
        "stretch": 1.0,
        "thresholds": [0.0] * len(content["arms"]),
    }
    content["background_of"] = list(range(len(content["encoding"]["covariates"])))
    scorers = [pair["scorer"] for pair in content["contests"]]
    for scorer in scorers + [own for refit in content["refits"] for own in refit["scorers"]]:
        if scorer["kind"] == "gaussian":
            scorer["columns"] = None


def _project_1(content: Json) -> None:
    """Version 1 took another digest of the choices that were tried.

    An analysis with its data is counted again when it is read, so one old digest goes for each.
    """
    counted = set()
    for entry in content["analyses"]:
        if entry["workings"] and entry["workings"]["held_out"]:
            choices = json.loads(entry["analysis"])["content"]
            choices["roles"] |= dict.fromkeys(("labels", "units", "simulated"))
            file = base64.b64decode(content["files"][entry["files"][0][1]])
            counted.add((hashlib.sha256(file).hexdigest(), json.dumps(choices)))
    for digest, _ in counted:
        for seen in [seen for seen in content["tried"] if seen[0] == digest][:1]:
            content["tried"].remove(seen)


def _rule_2(content: Json) -> None:
    """Version 2 took every labelled score by its codes, even where its labels said otherwise."""
    for rule in (content, *(own for stage in content["later"] for own in stage["rules"])):
        for covariate in rule["encoding"]["covariates"]:
            covariate["takes_codes"] = True


def _same(content: Json) -> None:
    """The next version only adds fields that have defaults."""


#: For each kind of file, the step from version 1, from version 2, and so on.
STEPS: dict[str, list[Callable[[Json], None]]] = {
    "rule": [_rule_1, _rule_2],
    "analysis": [_analysis_1, _same],
    "project": [_project_1],
}
