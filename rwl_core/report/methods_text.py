"""The report's Methods section, in enough detail for a referee."""

from collections.abc import Iterator, Mapping

from rwl_core import wording
from rwl_core.evidence.variation import NAMED_WEIGHT
from rwl_core.methods.auto.method import NOISE_KEPT
from rwl_core.methods.bedside import task as bedside
from rwl_core.methods.registry import METHODS
from rwl_core.methods.residuals import DEFAULT_RESIDUALS, RESIDUAL_MODELS
from rwl_core.report.statements import PAPER
from rwl_core.rules.rule import Rule
from rwl_core.trial.encoding import FEWEST_GAPS


def methods_paragraphs(rule: Rule, hold_out: str | None = None) -> list[str]:
    """How the rule was learned and, if it was, how it was evaluated."""
    paragraphs = (
        " ".join(filter(None, part(rule)))
        for part in (_learning, _outcome_model, _evaluation, _who_benefits)
    )
    held_out = hold_out and (
        f"Patients with {hold_out} took no part in learning or evaluating the rule. The rule was "
        "then frozen and judged on them, with an outcome model fitted to them alone."
    )
    return list(filter(None, (*paragraphs, held_out)))


def _outcome_model(rule: Rule) -> Iterator[str]:
    link = {"normal": "identity", "logistic": "logit", "poisson": "log"}
    yield (
        "The outcome model was a Bayesian regression with the "
        f"{link[rule.endpoint.measure.family.name]} link, of a common effect and the arms' "
        "contrasts. It averaged variationally over lines, curves, steps, two-covariate terms and, "
        "for a contrast, prognosis. It gave the scores, baseline risk and each patient's benefit."
    )
    if rule.expectations().findings is not None:
        yield (
            "Except for yes/no and survival outcomes, its variance could differ by arm and with "
            "prognosis. Patients' benefits were corrected to the doubly robust average effect, and "
            "their intervals were widened in groups whose doubly robust scores disagreed."
        )
    if rule.roles.cluster is not None:
        yield "It had a random intercept for each cluster."


def _who_benefits(rule: Rule) -> Iterator[str]:
    if rule.evidence is None or rule.later:
        return
    yield (
        "Variation in absolute benefit was tested by a Bayes factor on the held-out scores, "
        "against 1,999 random changes of independent units' signs. Each covariate was tested by "
        "robust tests of a trend, a quadratic, steps at fixed quantiles, its levels and its "
        "missing values, joined by the Cauchy combination, with Holm's correction."
    )
    if named := rule.roles.modifiers:
        yield (
            f"The named modifiers ({wording.listing(named, 20)}) had {NAMED_WEIGHT:.0%} of the "
            "overall test's prior weight, a correction of their own, and terms of their own in the "
            "outcome model. One with an expected direction had a two-sided test of that contrast."
        )
    yield (
        "Curves were natural cubic splines of the scores. Subgroups were compared by Cochran's Q, "
        "and exploratory ones were shrunk by empirical Bayes. Ratios were unadjusted, with robust "
        "variances."
    )
    yield (
        f"Baseline risk was the score {rule.roles.risk_score}."
        if rule.roles.risk_score
        else "Baseline risk was the outcome model's held-out prediction, averaged over the arms."
    )


def _learning(rule: Rule) -> Iterator[str]:
    yield (
        f"A treatment rule aiming for {rule.endpoint.words.goal} was learned from "
        f"{sum(rule.provenance.patients):,} patients and "
        f"{wording.counted(len(rule.roles.covariates), 'baseline covariate')}."
    )
    method = METHODS[rule.method]
    yield from (_automatic if method.automatic else _bedside if method.bedside else _named)(rule)
    yield (rule.evidence or rule).constraints.in_words(rule.endpoint.words)
    if rule.roles.never:
        others = (
            "followed the regime" if rule.later else "had the open arm that did best among them"
        )
        yield (
            "An arm was closed to a patient who met one of its contraindications, or for whom that "
            "was unknown. The choice between two arms was learned from patients who could have "
            f"either. In a fixed policy, those who could not have its arm {others}. Patients for "
            "whom every arm was closed were excluded."
        )
    if rule.later:
        yield (
            f"The {len(rule.later) + 1} decisions were learned from the last to the first, each "
            "among those randomized at it, from all that was known by then. The outcome handed to "
            "the decision before was the patient's own, plus the modelled loss from any arm that "
            "was not the rule's. Later allocation probabilities were the observed shares among "
            "patients with the same history. Patients lost between stages counted through their "
            "modelled outcome, and those like them were weighted up."
        )
    if len(rule.arms) > 2 and not method.bedside:
        yield (
            "Each pair of arms had its own decision function. An arm's score was its lowest "
            "against any other arm, and a patient was given the arm with the highest score."
        )
    yield _allocation(rule)
    yield (
        f"A covariate's missing values were a level or an indicator of their own if there were "
        f"{FEWEST_GAPS} or more, and otherwise took the median or commonest value."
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
    yield (
        f"The method was this software's own extension of Residual Weighted Learning ({PAPER}), "
        "with the smoothed ramp loss and the d.c. algorithm. Each residual kept its part of the "
        f"outcome model's benefit and {NOISE_KEPT:.0%} of its noise. Rules were tried that were "
        "constant, linear in the leading covariates, or linear in the modelled risk or benefit. "
        "The simplest was kept whose modelled gain fell short of the best by at most a fiftieth "
        "of a value's standard error plus 0.5% of the attainable gain. One arm for all was "
        "credited with up to half of its own gain, falling as the evidence that the benefit varies "
        "grew. Under a cost, a rule by risk was credited with 25%."
    )


def _bedside(rule: Rule) -> Iterator[str]:
    yield (
        "The rule was a policy tree. Every tree of depth two was searched, and then those of "
        "depth three on three leading covariates that had a promising first question."
        if rule.method == "tree"
        else "The rule was a score of up to six items with 1 to 3 points each, and one threshold. "
        "Items were selected forwards by least squares, and then exchanged one at a time."
    )
    yield (
        "Its questions were levels and round cut points, and each had to earn a small price. The "
        "search maximised the doubly robust scores, with their residual term shrunk to "
        f"{bedside.NOISE_KEPT:.0%}."
    )
    if rule.settings.params is None:
        yield (
            f"Its size was chosen by {rule.settings.folds}-fold cross-validation, on the mean of "
            "the unshrunk scores and the outcome model's predictions."
        )
    if rule.evidence is not None:
        yield "The automatic method was evaluated on the same folds, for comparison."


def _named(rule: Rule) -> Iterator[str]:
    settings, method = rule.settings, METHODS[rule.method]
    tuned = settings.params is None and bool(method.parameters)
    yield f"The method was {method.label}, as described in {PAPER}."
    if method.is_rwl or (tuned and settings.tune_on == "residuals"):
        model = DEFAULT_RESIDUALS if settings.residuals is None else settings.residuals
        regression = f"weighted main-effects {rule.endpoint.model.name}"
        known = isinstance(model, str) and RESIDUAL_MODELS.get(model)
        other = known.label.lower() if known else f"regressor of the user's, {model},"
        source = regression if model == DEFAULT_RESIDUALS else other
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
    if rule.evidence is not None:
        splits = rule.evidence.splits
        yield (
            f"The whole procedure was repeated inside {splits.folds}-fold cross-validation, for "
            f"{wording.counted(splits.repeats, 'random split')}. Values "
            f"({rule.endpoint.words.value}) were estimated on held-out patients by augmented "
            "inverse probability weighting, with the outcome model cross-fitted on the same folds."
        )
        if rule.later:
            yield (
                "The weighting and augmentation were applied at each decision in turn, to the "
                "regime and to each fixed sequence. The upper ends of its gains have Bonferroni's "
                "correction for the number of sequences."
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
            "the splits' influence-function variances plus the variance between splits. The "
            f"{rule.record.nouns.rule} was called better only if the 95% interval of its gain lay "
            f"above 0 against every single {rule.record.nouns.arm}."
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
