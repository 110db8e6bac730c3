"""The report's Methods section, written to be pasted into a paper."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial

from rwl_core import wording
from rwl_core.analysis.results import Results
from rwl_core.methods.registry import METHODS
from rwl_core.methods.residuals import DEFAULT_RESIDUALS, RESIDUAL_MODELS
from rwl_core.report import follow_up_text
from rwl_core.report.references import cited
from rwl_core.report.related_methods import related_arms
from rwl_core.report.statements import caveat
from rwl_core.rules.rule import Rule
from rwl_core.trial.encoding import FEWEST_GAPS

_SOURCES = {"owl-linear": "[@zhao]", "owl-gaussian": "[@zhao]", "l1-pls": "[@qian]"}


def methods_paragraphs(results: Results) -> list[str]:
    """Return the paragraphs on the design, the estimates, the rule and its evaluation."""
    parts: tuple[Callable[[Rule], Iterable[str]], ...] = (
        _design,
        _outcome_model,
        related_arms,
        _estimates,
        partial(follow_up_text.missing_outcomes, both=results.assumed is not None),
        follow_up_text.compliers,
        _who_benefits,
        partial(_learning, compared=_compared(results)),
        _evaluation,
        partial(_confirmation, hold_out=results.analysis.hold_out),
        _software,
    )
    paragraphs = (wording.paragraph(*part(results.rule)) for part in parts)
    return list(map(cited, filter(None, paragraphs)))


def _compared(results: Results) -> list[str]:
    """Return the names of the candidate rules that the automatic method did compare."""
    decisions = results.fit.decisions if results.fit else []
    tunings = (pair.tuning for decision in decisions for pair in decision.pairs)
    return list(dict.fromkeys(name for tuning in tunings if tuning for name in tuning.names))


def _design(rule: Rule) -> Iterator[str]:
    roles = rule.roles
    yield (
        "Patients were analysed in the arms to which they were allocated, with "
        f"{wording.counted(len(roles.covariates), 'baseline covariate')} "
        f"({wording.listing((each.title for each in rule.encoding.covariates), 20)})."
    )
    yield _allocation(rule)
    yield (
        f"If a covariate was missing for {FEWEST_GAPS} or more patients, being missing was "
        "modelled as a category of its own; otherwise the median or commonest value was used."
        if roles.missing == "impute"
        else "Patients with a missing covariate were excluded."
    )
    if roles.adjust:
        yield f"The outcome model, but not the rule, also used {wording.listing(roles.adjust, 20)}."
    if roles.weights is not None:
        yield f"Patients were weighted by {roles.weights}, in learning and in evaluation."
    yield "Patients without an arm were excluded."


def _outcome_model(rule: Rule) -> Iterator[str]:
    link = {"normal": "identity", "logistic": "logit", "poisson": "log"}
    yield (
        "The outcome on each arm was modelled by Bayesian regression with the "
        f"{link[rule.endpoint.measure.family.name]} link, with terms for prognosis and for the "
        "contrasts between arms. The model averaged over linear, curved, step and two-covariate "
        "terms, by variational inference. A contrast could also depend on prognosis."
    )
    if rule.roles.cluster is not None:
        yield "The model had a random intercept for each cluster."
    if rule.expectations().findings is not None:
        unequal = rule.endpoint.kind not in ("binary", "survival")
        yield "The outcome's variance could differ by arm and with prognosis." * unequal
        yield (
            "Patients' predicted benefits were recalibrated to the doubly robust average effect. "
            "Their intervals were widened in any group whose observed benefit disagreed."
        )


def _pooling(count: int) -> str:
    quantile = f"Student's t on {count - 1} degrees of freedom" if count > 2 else "the normal curve"
    return (
        f"Individual patients' data were pooled from {count} trials. Each trial kept its own "
        "allocation ratio, its own mean outcome on each arm and its own model of any censoring. "
        "Averages were random-effects means, with a moment estimate of the variance between trials "
        f"[@dersimonian], and their 95% confidence intervals used {quantile}. Effect modifiers, "
        "the outcome model and the rule were estimated from comparisons within trials only."
    )


def _estimates(rule: Rule) -> Iterator[str]:
    if rule.evidence is None:
        return
    splits, words, pooled = rule.evidence.splits, rule.endpoint.words, rule.evidence.by_study
    repeats = wording.counted(splits.repeats, "random split")
    folds = f"in {splits.folds} folds, for {repeats} of the patients"
    yield (
        f"The outcome was summarised as the {words.measured}. Each patient had a doubly robust "
        "score for each arm, by augmented inverse probability weighting [@robins]. The outcome "
        f"model was cross-fitted [@chernozhukov] {'one trial at a time' if pooled else folds}."
    )
    yield words.measuring
    if words.horizon and rule.roles.horizon is None:
        yield "The horizon was the latest round time at which a tenth of every arm was followed."
    if not rule.later:
        yield "The average effect was the mean difference between two arms' scores."
        ratio = rule.endpoint.model.ratio
        yield ratio and f"The {ratio} was unadjusted, with a robust variance."
    yield (
        _pooling(len(pooled))
        if pooled
        else (
            "Estimates were averaged over the splits. Their 95% confidence intervals used "
            "Student's t, with the mean influence-function variance plus the variance between "
            "splits."
        )
    )
    if rule.roles.cluster is not None:
        yield (
            f"Every fold kept the clusters ({rule.roles.cluster}) whole. Influence functions were "
            "summed within clusters and corrected for leverage, with Welch's degrees of freedom "
            "from each arm's effective number of clusters."
        )


def _who_benefits(rule: Rule) -> Iterator[str]:
    if rule.evidence is None or rule.later:
        return
    yield (
        "Heterogeneity of the treatment effect was examined by risk modelling and by effect "
        "modelling [@kent]. One overall test asked whether the absolute benefit varied. Its "
        "statistic was a Bayes factor on the scores, and its p-value came from random sign flips. "
        "Each covariate was then tested for a trend, a curve, steps, and differences by category "
        "or missingness. Those tests were joined by the Cauchy combination [@liu], and corrected "
        "for the number of covariates [@holm]."
    )
    if named := rule.roles.modifiers:
        yield (
            f"The modifiers named in advance ({wording.listing(named, 20)}) were corrected as a "
            "family of their own. They had more prior weight in the overall test, and terms of "
            "their own in the outcome model. An expected direction was tested two-sided."
        )
    yield (
        "The benefit along a covariate was estimated by a natural cubic spline of the scores. "
        "Subgroups were compared by Cochran's Q, and exploratory ones were shrunk by empirical "
        "Bayes."
    )
    yield (
        f"Baseline risk was given by the score {rule.roles.risk_score}."
        if rule.roles.risk_score
        else "Baseline risk was the outcome model's held-out prediction, averaged over the arms."
    )
    yield (
        "The ranking of patients by predicted benefit was judged by rank-weighted average "
        "treatment effects [@yadlowsky], and its usefulness by a decision curve [@vickers]."
    )


def _learning(rule: Rule, compared: list[str]) -> Iterator[str]:
    yield (
        f"A treatment rule aiming for {rule.endpoint.words.goal} was learned from "
        f"{sum(rule.provenance.randomized):,} patients."
    )
    method = METHODS[rule.method]
    if method.automatic:
        yield from _automatic(compared)
    else:
        yield from (_bedside if method.bedside else _named)(rule)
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
        yield "Each pair of arms had its own decision function." * (not rule.structure)
        yield (
            "An arm's score was its lowest against any other arm, and a patient was given the arm "
            "with the highest score."
        )


def _automatic(compared: list[str]) -> Iterator[str]:
    yield (
        "The method was the software's own extension of residual weighted learning [@zhou], with "
        "the smoothed ramp loss and the difference-of-convex algorithm. The residuals were first "
        "shrunk towards the outcome model's predicted benefit. Candidate rules were fitted in "
        "order of complexity, until no further candidate could add to the modelled gain."
    )
    if compared == ["one arm for all"]:
        yield "In the final fit, that point came at the first candidate, which was one arm for all."
    elif compared:
        yield f"The final fit compared these candidates: {'; '.join(compared)}."
    yield (
        "The simplest candidate that came close to the best was kept. The margins were the "
        "software's fixed defaults, and were not tuned to this trial."
    )


def _bedside(rule: Rule) -> Iterator[str]:
    yield (
        "The rule was a policy tree [@athey]. Every tree of depth two was searched, and then those "
        "of depth three on three leading covariates that had a promising first question."
        if rule.method == "tree"
        else "The rule was a score of up to six items with 1 to 3 points each, and one threshold. "
        "Items were selected forwards by least squares, and then exchanged one at a time."
    )
    yield (
        "The rule asked only about categories and round cut points. The search maximised the "
        "doubly robust scores, shrunk towards the outcome model, with a penalty for each question."
    )
    if rule.settings.params is None:
        yield (
            f"The rule's size was chosen by {rule.settings.folds}-fold cross-validation, on the "
            "mean of the unshrunk scores and the outcome model's predictions."
        )
    if rule.evidence is not None:
        yield (
            "For comparison, the software's extension of residual weighted learning [@zhou] was "
            "evaluated on the same folds."
        )


def _named(rule: Rule) -> Iterator[str]:
    settings, method = rule.settings, METHODS[rule.method]
    tuned = settings.params is None and bool(method.parameters)
    yield f"The method was {method.label} {_SOURCES.get(method.name, '[@zhou]')}."
    if method.is_rwl or (tuned and settings.tune_on == "residuals"):
        model = DEFAULT_RESIDUALS if settings.residuals is None else settings.residuals
        regression = f"weighted main-effects {rule.endpoint.model.name}"
        known = isinstance(model, str) and RESIDUAL_MODELS.get(model)
        other = known.label.lower() if known else f"regressor of the user's, {model},"
        source = regression if model == DEFAULT_RESIDUALS else other
        use = "Residuals" if method.is_rwl else "Residuals, used only in tuning,"
        yield f"{use} came from a {source} without treatment."
    yield caveat(rule)
    if tuned:
        yield (
            f"Parameters were tuned by {settings.folds}-fold cross-validation on the held-out "
            f"value of the {settings.tune_on}."
        )
    if settings.refit:
        yield "The rule was then fitted again on the selected covariates."


def _evaluation(rule: Rule) -> Iterator[str]:
    if rule.evidence is None:
        return
    noun, arm = rule.record.nouns.rule, rule.record.nouns.arm
    yield (
        f"To evaluate the {noun}, the whole learning procedure was repeated within each fold. Its "
        f"value was the held-out patients' mean score for the {arm} that it recommended."
    )
    if rule.later:
        yield (
            "The weighting and augmentation were applied at each decision in turn [@zhang], to the "
            "regime and to each fixed sequence. The upper limits of the regime's gains had "
            "Bonferroni's correction for the number of sequences."
        )
    yield (
        f"The {noun} was called better only if the 95% interval of its gain lay above 0 against "
        f"every single {arm}."
    )


def _confirmation(rule: Rule, hold_out: str | None) -> Iterator[str]:
    if hold_out:
        yield (
            f"Patients with {hold_out} took no part in learning or evaluating the rule. The rule "
            "was then frozen and judged on them, with an outcome model fitted to them alone."
        )


def _software(rule: Rule) -> Iterator[str]:
    version = rule.provenance.versions.get("rwl-dashboard", "unknown")
    release = "" if version == "unknown" else f" {version}"
    yield f"The analysis used RWL dashboard{release}, with the random seed {rule.settings.seed}."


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
