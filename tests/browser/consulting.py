"""Random rules and patients, and a way to type those patients into a consultation."""

import numpy as np
import pandas as pd

import rwl_core as rwl
from rwl_core.advice.entries import units
from rwl_core.columns.cells import plain_label
from rwl_core.rules.sharing import without_patients
from tests import test_stages, trials

#: Types each patient into the form that is on the page, and returns what the page then says.
CONSULT = """([patients, stage]) => patients.map((patient) => {
    const all = (selector) => [...document.querySelectorAll(`.consultation ${selector}`)];
    const press = (label) => all("button").find((button) => button.textContent === label)?.click();
    press("Clear for the next patient");
    press(`Decision ${stage}`);
    for (const [name, text] of Object.entries(patient)) {
        const input = all("[name]").find((field) => field.name === name);
        if (!input) continue;
        input.value = text;
        input.dispatchEvent(new Event(input.tagName === "SELECT" ? "change" : "input"));
    }
    const texts = (selector) => all(selector).map((part) => part.textContent);
    return {
        status: all(".answer")[0].dataset.status,
        answer: texts(".answer")[0],
        checks: texts(".check"),
        outcomes: texts(".outcome p"),
        reasons: texts(".reasons li"),
    };
})"""
#: The calculator's advice, with its numbers unrounded.
ADVISE = """([patients, stage]) => {
    const description = JSON.parse(document.getElementById("rule").text);
    return patients.map((patient) => {
        const entries = new Map(Object.entries(patient));
        const advice = advise(description, description.visits[stage - 1], entries);
        const { status, arm, rival, firmness, strange, expected, rule } = advice;
        if (arm === undefined) return { status };
        const said = [...advice.warnings, ...advice.closeness, ...advice.dispute].join(" ");
        const margin = rival === undefined ? [] : expected[0].benefit(arm, rival).map(
            (bound) => bound - rule.thresholds[arm] + rule.thresholds[rival]);
        const { eventFree } = expected[0];
        const outcomes = expected.map((outcome) => outcome.outcomes);
        return { status, arm, firmness, strange, said, margin, outcomes, eventFree };
    });
}"""
_ODD_TEXT = ["NA", "n/a", ".", "Unknown", "?", "not measured", "6o", "12 stone", "inf", "-99"]
_METHODS = ["auto", "tree", "points", "rwl-gaussian", "rwl-linear", "rwl-interactions", "l1-pls"]


def random_rule(seed):
    """A rule with a random outcome, method and options, in the form that a calculator holds."""
    rng = np.random.default_rng(seed)
    kind, method = trials.KINDS[seed % 4], _METHODS[seed % len(_METHODS)]
    frame = trials.table(kind, 120, seed, gaps=rng.random() < 0.7)
    if rng.random() < 0.4 and method != "points":
        frame.loc[frame.index % 3 == 0, "arm"] = "third"
    frame["kidney"], frame["pregnant"] = (
        rng.uniform(20, 90, 120),
        rng.choice(["no"] * 9 + ["yes"], 120),
    )
    frame["rash"] = 1 * (rng.random(120) < np.where(frame.arm == "new", frame.age / 100, 0.1))
    never = {"new": [("kidney", "<", 30), ("pregnant", "=", "yes")], "old": [("age", ">", 68)]}
    trial = trials.build(
        frame,
        kind,
        arms=sorted(set(frame.arm)),
        covariates=["age", *rng.choice(trials.EVERYTHING[1:], rng.integers(1, 5), replace=False)],
        units={"age": "years"},
        other_units={"age": ("months", 1 / 12), "kidney": ("mL/s", 60)},
        other_outcomes={"rash": "lower"},
        never=never if seed % 2 else {},
        missing_codes={"age": [-99]},
    )
    worthwhile = {"new": 5 if kind == "binary" else 0.1} if rng.random() < 0.5 else None
    rule = trials.fit(trial, method, worthwhile=worthwhile)
    return without_patients(
        rule.with_evidence(trials.evaluate(trial, method, worthwhile=worthwhile))
    )


def regime(frame):
    return rwl.fit(test_stages.staged(frame), **test_stages.QUICK)


def random_patients(rule, stage, count, seed=0):
    """The text of a form's fields: with gaps, units, either decimal mark, typos and far values."""
    rng, columns = np.random.default_rng(seed), {}
    keys = rule.later[stage - 2].branching.keys if stage > 1 else ()
    decisions = [own for own in rule.decisions if own.occasion.stage == stage]
    asked = [own.encoding.covariates[k] for own in decisions for k in own.asked]
    for covariate in (*keys, *(c for own in decisions for c in own.never.covariates), *asked):
        if levels := covariate.levels or list(map(plain_label, covariate.choices)):
            text = rng.choice(list(map(str, levels)), count).astype(object)
        else:
            text = np.array([_number(rule, covariate, rng) for _ in range(count)], dtype=object)
        columns.setdefault(covariate.name, np.where(rng.random(count) < 0.1, "", text))
    return pd.DataFrame(columns, index=range(count))


def _number(rule, covariate, rng):
    if rng.random() < 0.08:
        return rng.choice(_ODD_TEXT)
    spread = rng.choice([0.5, 0.6, 2.0], p=[0.9, 0.07, 0.03]) * (covariate.high - covariate.low)
    value = (covariate.low + covariate.high) / 2 + spread * rng.uniform(-1, 1)
    choices = [("", 1.0), *units(rule, covariate).items()]
    unit, factor = choices[rng.integers(len(choices))]
    number = f"{value / factor:.2f}".replace(".", rng.choice([".", ","]))
    return f"{number}{rng.choice(['', ' '])}{unit}".strip()


def as_file(patients):
    """A form's empty field is "unknown" in a file, whose empty cell can be "not measured"."""
    return patients.replace("", "unknown").assign(patient=range(len(patients)))
