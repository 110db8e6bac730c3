"""The report's Methods section, in enough detail for a referee."""

from collections.abc import Iterator, Mapping

from rwl_core import wording
from rwl_core.methods.auto.method import MOST_FOLDS, NOISE_KEPT
from rwl_core.methods.problem import DEFAULT_RESIDUALS
from rwl_core.methods.registry import METHODS
from rwl_core.methods.residuals import RESIDUAL_MODELS
from rwl_core.report.statements import PAPER
from rwl_core.rules.rule import Rule


def methods_paragraphs(rule: Rule) -> list[str]:
    """How the rule was learned and, if it was, how it was evaluated."""
    paragraphs = (" ".join(filter(None, part(rule))) for part in (_learning, _evaluation))
    return list(filter(None, paragraphs))


def _learning(rule: Rule) -> Iterator[str]:
    yield (
        f"A treatment rule aiming for {rule.endpoint.words.goal} was learned from "
        f"{sum(rule.provenance.patients):,} patients and "
        f"{wording.counted(len(rule.roles.covariates), 'baseline covariate')}."
    )
    yield from _automatic(rule) if METHODS[rule.method].automatic else _named(rule)
    if len(rule.arms) > 2:
        yield (
            "Each pair of arms had its own decision function. An arm's score was its lowest "
            "against any other arm, and a patient was given the arm with the highest score."
        )
    yield _allocation(rule)
    yield (
        "Missing covariates were imputed by the median or commonest value within each training set."
        if rule.roles.missing == "impute"
        else "Patients with a missing covariate were excluded."
    )
    roles = rule.roles
    if roles.adjust:
        yield f"{wording.listing(roles.adjust, 20)} entered the outcome's models, but not the rule."
    if roles.weights is not None:
        yield f"Patients were weighted by {roles.weights}, in the fit and in the evidence."
    if roles.cluster is not None:
        yield f"Every fold and refit kept the groups of {roles.cluster} whole."
    yield (
        "Patients without an arm were excluded. The rule was learned from those with an outcome, "
        "weighted by their modelled chance of having one."
    )


def _automatic(rule: Rule) -> Iterator[str]:
    model = rule.endpoint.model
    modelled = f"a {model.name}" if model.decides_value else f"the {rule.endpoint.words.value}"
    if rule.roles.cluster is not None:
        modelled += ", with a random intercept for each cluster,"
    yield (
        f"The method was this software's own extension of Residual Weighted Learning ({PAPER}), "
        "with the smoothed ramp loss and the d.c. algorithm. A Bayesian regression, averaged by "
        "Gibbs sampling over a few terms in one or two covariates each, split the working "
        f"response of {modelled} into a common effect, a treatment contrast and "
        f"noise. Each residual kept its contrast and {NOISE_KEPT:.0%} of its noise. Constant, "
        "linear and Gaussian-kernel rules were tried in that order, by "
        f"{min(rule.settings.folds, MOST_FOLDS)}-fold cross-validation of the modelled contrast, "
        "stopping once no later one could be chosen. "
        "The simplest was kept that fell short of the best by at most a tenth of a value's "
        "standard error plus 0.5% of the attainable gain."
    )


def _named(rule: Rule) -> Iterator[str]:
    settings, method = rule.settings, METHODS[rule.method]
    tuned = settings.params is None and bool(method.parameters)
    yield f"The method was {method.label}, as described in {PAPER}."
    if method.is_rwl or (tuned and settings.tune_on == "residuals"):
        model = settings.residuals or DEFAULT_RESIDUALS
        regression = f"weighted main-effects {rule.endpoint.model.name}"
        source = regression if model == DEFAULT_RESIDUALS else RESIDUAL_MODELS[model].label.lower()
        use = "Residuals" if method.is_rwl else "Residuals, used only in tuning,"
        yield f"{use} came from a {source} without treatment."
    if tuned:
        yield (
            f"Parameters were tuned by {settings.folds}-fold cross-validation on the held-out "
            f"value of the {settings.tune_on}."
        )
    if settings.refit:
        yield "The rule was then fitted again on the selected covariates."


def _evaluation(rule: Rule) -> Iterator[str]:
    if (finding := rule.finding) is not None:
        yield (
            f"The whole procedure was repeated inside {finding.folds}-fold cross-validation, for "
            f"{wording.counted(finding.repeats, 'random split')}. Values "
            f"({rule.endpoint.words.value}) were estimated on held-out patients by augmented "
            "inverse probability weighting, with a cross-fitted ridge regression on the arm, the "
            "covariates and, unless they were too many, their interactions."
        )
        yield rule.endpoint.words.measuring
        if rule.provenance.excluded:
            yield (
                "Randomized patients without an outcome counted through the outcome model, and the "
                "others were weighted by a cross-fitted logistic model of having one in each arm."
            )
        if rule.roles.cluster is not None:
            yield (
                "Influence functions were summed within clusters and corrected for leverage, with "
                "Welch's degrees of freedom from each arm's effective number of clusters."
            )
        yield (
            "Estimates are means over the splits. Intervals use Student's t, with the mean of "
            "the splits' influence-function variances plus the variance between splits. The rule "
            "was called better only if the 95% interval of its gain lay above 0 against every "
            "single arm."
        )
    yield rule.endpoint.words.caveat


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
    if rule.roles.strata and not stated:
        strata = wording.listing(rule.roles.strata, 20)
        return f"Allocation probabilities were the arms' observed shares within strata of {strata}."
    return (
        f"Propensities came from the column {stated}."
        if stated
        else "Allocation probabilities were the arms' observed shares."
    )
