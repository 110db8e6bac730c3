"""The sentences and small tables about a rule that the pages, the report and the printout share."""

from collections.abc import Mapping

import pandas as pd

from rwl_core import wording
from rwl_core.methods.problem import DEFAULT_RESIDUALS
from rwl_core.methods.registry import METHODS
from rwl_core.outcomes.residuals import RESIDUAL_MODELS
from rwl_core.rules.finding import Finding
from rwl_core.rules.rule import Rule

INTENDED_USE = (
    "For research and decision support only. The rule comes from one trial and should be confirmed "
    "in a new one. It does not replace clinical judgement, and no regulatory claim is made for it."
)
PAPER = (
    "Zhou, Mayer-Hamblett, Khan and Kosorok, Residual Weighted Learning for Estimating "
    "Individualized Treatment Rules"
)


def method_label(rule: Rule) -> str:
    method = METHODS.get(rule.settings.method)
    return rule.settings.method if method is None else method.label


def origin(rule: Rule) -> str:
    provenance = rule.provenance
    arms = wording.listing(
        (
            f"{count:,} on {wording.arm(arm)}"
            for arm, count in zip(rule.arms, provenance.patients, strict=True)
        ),
        10,
    )
    source = f" in {provenance.source}" if provenance.source else ""
    patients = sum(provenance.patients)
    return f"Learned from {patients:,} patients{source} ({arms}), aiming for {rule.outcome.goal}."


def finding_table(finding: Finding) -> pd.DataFrame:
    rows = [("Following the rule", finding.value.brief, "")]
    rows += [
        (f"Everyone on {wording.arm(arm)}", value.brief, finding.gain[arm].brief)
        for arm, value in finding.fixed.items()
    ]
    value = f"Value: {finding.outcome.directed_label}"
    return pd.DataFrame(rows, columns=["Policy", value, "The rule's gain (above 0 is good)"])


def methods_paragraph(rule: Rule) -> str:
    settings, roles, method = rule.settings, rule.roles, METHODS[rule.settings.method]
    parts = [
        f"A treatment rule aiming for {rule.outcome.goal} was learned from "
        f"{sum(rule.provenance.patients):,} patients and "
        f"{wording.counted(len(roles.covariates), 'baseline covariate')}."
    ]
    if method.automatic:
        parts.append(
            f"The method was Residual Weighted Learning ({PAPER}) with the smoothed ramp loss, "
            "fitted by the d.c. algorithm. A sparse Bayesian model of the outcome supplied the "
            "residuals, which were shrunk towards its treatment contrast, and guided the choice "
            "among constant, linear and Gaussian-kernel rules."
        )
    else:
        parts.append(f"The method was {method.label}, as described in {PAPER}.")
        model = settings.residuals or DEFAULT_RESIDUALS
        regression = f"weighted main-effects {rule.outcome.model_name}"
        source = regression if model == DEFAULT_RESIDUALS else RESIDUAL_MODELS[model].label.lower()
        if method.is_rwl or (settings.params is None and settings.tune_on == "residuals"):
            use = "Residuals" if method.is_rwl else "Residuals, used only in tuning,"
            parts.append(f"{use} came from a {source} without treatment.")
        if settings.params is None and method.parameters:
            parts.append(
                f"Parameters were tuned by {settings.folds}-fold cross-validation on the held-out "
                f"value of the {settings.tune_on}."
            )
        if settings.refit:
            parts.append("The rule was then fitted again on the selected covariates.")
    if len(rule.arms) > 2:
        parts.append(
            "Each pair of arms had its own rule, and a patient was given the arm whose worst "
            "contest went best."
        )
    parts.append(_allocation(rule))
    parts.append(
        "Missing covariates were imputed by the median or commonest value within each training set."
        if roles.missing == "impute"
        else "Patients with a missing covariate were excluded."
    )
    if (finding := rule.finding) is not None:
        parts.append(
            f"The whole procedure was repeated inside {finding.folds}-fold cross-validation, for "
            f"{wording.counted(finding.repeats, 'random split')}. Values "
            f"({rule.outcome.value_label}) were estimated on held-out patients by augmented "
            "inverse probability weighting. The rule was called better only if the 95% interval "
            "of its gain lay above 0 against every single arm."
        )
    return " ".join([*parts, rule.outcome.caveat]).strip()


def _allocation(rule: Rule) -> str:
    stated = rule.roles.propensity
    if rule.roles.estimate_propensity:
        return (
            "Propensities were estimated by cross-fitted logistic regression on the covariates, "
            "which assumes that there is no unmeasured confounding."
        )
    if isinstance(stated, Mapping):
        ratio = " : ".join(f"{share:g}" for share in stated.values())
        return f"Allocation was taken as {ratio} ({' : '.join(map(str, stated))})."
    return (
        f"Propensities came from the column {stated}."
        if stated
        else "Allocation probabilities were the arms' observed shares."
    )
