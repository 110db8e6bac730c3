"""The part that each column of a table plays in a trial."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from rwl_core import wording
from rwl_core.columns import forms
from rwl_core.columns.cells import Combination, Label, is_number, label_key
from rwl_core.columns.conditions import Clause, ClausesByArm
from rwl_core.columns.forms import COLUMN, COLUMNS
from rwl_core.columns.role_parts import Outcome, Outcomes, Stage, Stages
from rwl_core.errors import InputError, check_flag
from rwl_core.options import (
    SWITCH,
    TEXT,
    option,
    options_of,
)

MOST_ARMS, MOST_STAGES, MOST_FACTORS = 10, 3, 3
#: These options only describe a rule to those who use it. No result depends on them.
FOR_CLINICIANS = ("title", "description", "other_units")
_YES, _NO = ("y", "yes", "true", "1"), ("n", "no", "none", "false", "0")
# These levels say nothing without their factor's name.
_LEVELS = (
    "active",
    "placebo",
    "control",
    "low",
    "medium",
    "high",
    "standard",
    "usual",
    "intensive",
)
_COMPATIBLE = [
    *({"a stratum", other} for other in ("a covariate", "a column to adjust for", "the cluster")),
    {"the patient's identifier", "the cluster"},
]


@dataclass(frozen=True, kw_only=True)
class Roles(Outcome, Stage):
    """The options that make a trial of a table: its first decision, its outcome and its design.

    They may be unfinished or at odds, as while a form is filled in. `check` says so.
    """

    crossed: tuple[str, ...] = option(
        (),
        COLUMNS,
        "A factorial trial's other factors, after the treatment. A list of treatments sets it.",
        flag="crossed-with",
        of="treatment",
    )
    doses: bool | Mapping[Label, float] | None = option(
        None,
        forms.Doses("ARM=X,ARM=X"),
        "The arms are doses of one treatment, and borrow strength from each other. Give each arm's "
        "dose, unless the labels are the doses, such as 'placebo', '10 mg' and '20 mg'.",
        of="treatment",
    )
    reference: Label | None = option(
        None,
        forms.Level("ARM"),
        "The arm that the others are compared with, such as placebo. By default it is the first "
        "of the arms, which are in sorted order unless they are listed.",
        of="treatment",
    )
    modifiers: Mapping[str, Label | None] = option(
        {},
        forms.Directions("COLUMN=higher|lower|LEVEL,COLUMN"),
        "The covariates that were expected, before the trial was analysed, to modify the effect. "
        "Each is given with who should gain more over the reference arm: those with a 'higher' or "
        "'lower' value, or at one level. The direction may be left out.",
    )
    cuts: Mapping[str, tuple[Label, ...]] = option(
        {},
        forms.Codes("COLUMN,X,X"),
        "For any numeric covariate, the cut points of its subgroups. By default it is cut at its "
        "median.",
    )
    risk_score: str | None = option(
        None,
        COLUMN,
        "A published risk score, higher for a worse prognosis, to use in place of the trial's own "
        "risk model. It must be a covariate or a column to adjust for.",
    )
    propensity: Mapping[Label, float] | str | None = option(
        None,
        forms.ByArm("ARM=1,ARM=2"),
        "Each arm's probability or part of the allocation ratio, or else the column with each "
        "patient's probability of the arm received. By default the arms' shares are used.",
        flag="allocation",
        of="treatment",
    )
    estimate_propensity: bool = option(
        False,
        SWITCH,
        "Estimate the propensity from the covariates, which assumes no unmeasured confounding.",
    )
    patient_id: str | None = option(
        None, COLUMN, "A column that must differ for every patient. The rule never uses it."
    )
    categorical: tuple[str, ...] = option(
        (), COLUMNS, "The covariates whose numbers are codes for categories."
    )
    missing: str = option(
        "impute",
        TEXT,
        "'impute' keeps patients with a missing covariate, as not measured (the default); "
        "'exclude' leaves them out.",
    )
    missing_codes: Mapping[str, tuple[Label, ...]] = option(
        {}, forms.Codes("COLUMN,CODE,CODE"), "For any column, the values that mean missing."
    )
    cluster: str | None = option(
        None,
        COLUMN,
        "The column of clusters: groups that were randomized whole, such as clinics. In a "
        "crossover trial, or one of both eyes, it is the patient.",
    )
    strata: tuple[str, ...] = option(
        (),
        COLUMNS,
        "The columns, such as the site, within which patients were allocated. The ratio may differ "
        "between them.",
    )
    study: str | None = option(
        None,
        COLUMN,
        "The column that names each patient's trial, if several are pooled. Arms and patients are "
        "then compared only within a trial, and intervals allow for the spread between trials.",
    )
    adjust: tuple[str, ...] = option(
        (),
        COLUMNS,
        "Baseline columns, such as a costly test, that sharpen the evidence but never enter the "
        "rule.",
    )
    weights: str | None = option(
        None, COLUMN, "The column of sampling weights: how many people each patient stands for."
    )
    visits: tuple[str, ...] = option(
        (),
        COLUMNS,
        "Measurements between randomization and the outcome, from the earliest to the latest. They "
        "inform the missing outcomes and the chance of leaving, and never enter the rule.",
    )
    after_dropout: str = option(
        "like-others",
        TEXT,
        "What is assumed of patients with no outcome. 'like-others' (the default): they fared like "
        "similar patients on their own arm. 'reference': they lost their arm's effect, and took "
        "the reference arm's course.",
    )
    received: str | None = option(
        None,
        COLUMN,
        "The column of the arm that each patient took, or of yes or no for having taken the active "
        "treatment. It gives the effect among compliers. The rule stays about assignment.",
    )
    vouched: tuple[str, ...] = option(
        (),
        COLUMNS,
        "Columns that drew a warning, and that you have checked and found correct.",
    )
    other_outcomes: tuple[Outcome, ...] = option(
        (),
        Outcomes("COLUMN,better=B[,event=COLUMN,…]"),
        "Further outcomes, such as harms, on which the rule is judged too. Each column is given "
        "with which way is better, and with any other option that describes an outcome.",
        flag="other-outcome",
    )
    labels: Mapping[str, str] = option(
        {},
        forms.Texts("COLUMN[=LEVEL]=TEXT"),
        "Display names, by column. The key of a level or an arm is 'column=level'.",
    )
    units: Mapping[str, str] = option(
        {},
        forms.Texts("COLUMN=UNIT"),
        "Units, by column. With a unit of time, such as days, rates are shown per patient-year and "
        "survival in months.",
    )
    simulated: bool | None = option(
        None, SWITCH, "Mark the data, and all that comes of them, as simulated."
    )
    later: tuple[Stage, ...] = option(
        (),
        Stages("COLUMN,COVARIATE[,arm=ARM,…]"),
        "Each later randomization: its column, the covariates that are new by then, and its arms "
        "if the column holds other values too.",
        flag="then",
    )
    never: Mapping[Label, tuple[Clause, ...]] = option(
        {},
        ClausesByArm("'ARM if CONDITION or CONDITION'"),
        "For any arm, its contraindications, such as 'new if egfr<30 or pregnant=yes'. They may "
        "use any baseline column. The rule never gives the arm to a patient who meets one, or of "
        "whom that is unknown.",
        of="treatment",
    )
    title: str = option("", forms.Line("TEXT"), "The rule's title, as a clinician sees it.")
    description: str = option(
        "", forms.Prose("TEXT"), "A few lines for clinicians on the rule's patients and treatments."
    )
    other_units: Mapping[str, tuple[str, float]] = option(
        {},
        forms.Conversions("COLUMN,UNIT,FACTOR"),
        "For any number, another unit in which a clinician may enter it, with the factor that "
        "turns that unit into the trial's: 'lb' and 0.4536 for a weight in kg.",
        flag="other-unit",
    )

    def __post_init__(self) -> None:
        if isinstance(treatment := cast(object, self.treatment), tuple):
            object.__setattr__(self, "treatment", treatment[0])
            object.__setattr__(self, "crossed", (*treatment[1:], *self.crossed))

    def still_to_choose(self) -> str:
        """A request for the first role that is needed and has not been chosen, if there is one."""
        requests = {
            "Choose the treatment column.": self.treatment,
            "Choose the outcome column.": self.outcome,
            "Choose at least one baseline covariate.": self.covariates or self.study,
            "Say which outcome is better for the patient.": self.better != "",
            "Choose the column with the allocation probabilities.": self.propensity != "",
        }
        for number, stage in enumerate(self.later, 2):
            requests[f"Choose the treatment column of decision {number}."] = stage.treatment
        return next((request for request, chosen in requests.items() if not chosen), "")

    def check(self) -> None:
        """Raise an `InputError` if something is still to be chosen, or two roles are at odds."""
        if request := self.still_to_choose():
            raise InputError(request)
        check_flag("estimate_propensity", self.estimate_propensity)
        if self.missing not in ("impute", "exclude"):
            raise InputError(f"missing must be 'impute' or 'exclude', not '{self.missing}'.")
        if self.estimate_propensity and self.propensity is not None:
            raise InputError("Either state the propensity or have it estimated, not both.")
        if len(self.later) >= MOST_STAGES:
            raise InputError(f"At most {MOST_STAGES} decisions can be learned. Leave one out.")
        if len(self.factors) > MOST_FACTORS:
            raise InputError(f"At most {MOST_FACTORS} factors can be analysed. Leave one out.")
        if self.crossed and self.doses:
            raise InputError(
                "Doses cannot be combined with several factors. Analyse the doses as a factor's "
                "levels, or analyse their column alone."
            )
        if self.crossed and self.received:
            raise InputError(
                "The treatment received cannot be combined with several factors. Do without it, "
                "or analyse one factor alone."
            )
        if self.crossed or not all(isinstance(stage.treatment, str) for stage in self.later):
            self.refuse_stages("A factorial trial", "Make one column of the combinations")
        seen: dict[str, str] = {}
        for role, name in self.columns():
            if name in seen and {seen[name], role} not in _COMPATIBLE:
                raise InputError(
                    f"Column '{name}' is given as {seen[name]} and again as {role}. "
                    "Give each column one role."
                )
            seen[name] = role
        if self.modifiers or self.cuts or self.risk_score:
            self.refuse_stages("A modifier named in advance, a cut point or a risk score")
        self._check_follow_up()
        if self.study is not None:
            self.refuse_stages("Pooling several trials")
            if self.estimate_propensity:
                raise InputError(
                    "Estimated propensities cannot be combined with pooling several trials. Each "
                    "trial's own allocation ratio is used."
                )
        known = {*self.baseline, *self.after(1), *self.never_columns}
        if strays := [name for name in self.categorical if name not in known]:
            raise InputError(
                f"{wording.quoted(strays)} is marked as a category but is not a covariate. "
                "Add it to the covariates, or remove the mark."
            )

    def _check_follow_up(self) -> None:
        if self.after_dropout not in ("like-others", "reference"):
            raise InputError(
                f"after_dropout must be 'like-others' or 'reference', not '{self.after_dropout}'."
            )
        if self.visits:
            remedy = "List the visit among the columns that are new by a later decision"
            self.refuse_stages("An interim visit", remedy)
        if self.after_dropout == "reference":
            self.refuse_stages("A jump to reference")
        if self.received:
            self.refuse_stages("The treatment received")
        if late := [name for name in self.never_columns if name in (*self.visits, self.received)]:
            raise InputError(
                f"A contraindication uses {wording.quoted(late)}, which is not known until after "
                "randomization. Use baseline columns only."
            )

    @property
    def baseline(self) -> tuple[str, ...]:
        """The covariates, then the columns that only the outcome's models see."""
        return (*self.covariates, *self.adjust)

    @property
    def blocks(self) -> tuple[str, ...]:
        """The columns within which patients were allocated: the strata, and any study."""
        return (*self.strata, self.study) if self.study else self.strata

    @property
    def never_columns(self) -> tuple[str, ...]:
        """The columns that contraindications use, whatever other role they have."""
        return tuple(dict.fromkeys(name for own in self.never.values() for name, *_ in own))

    def other_unit(self, column: str) -> tuple[str, float] | None:
        """Another unit for a column, with the factor that turns it into the trial's."""
        folded = {name.casefold(): unit for name, unit in self.other_units.items()}
        return self.other_units.get(column) or folded.get(column.casefold())

    @property
    def factors(self) -> tuple[str, ...]:
        """The columns that were randomized together: the treatment, and any crossed with it."""
        return (self.treatment, *self.crossed)

    def arm_positions(self, key: object, arms: Sequence[Label]) -> list[int]:
        """The positions of the arms that a key names, as "arm" or as "treatment=arm".

        In a factorial trial, "column=level" names every arm that has that level.
        """
        keys = [label_key(arm) for arm in arms]
        for factor, column in enumerate(self.factors):
            if label_key(key) not in keys and str(key).casefold().startswith(
                f"{column}=".casefold()
            ):
                key = str(key)[len(column) + 1 :]
                if label_key(key) not in keys:
                    keys = [label_key(Combination.of(arm)[factor]) for arm in arms]
                break
        return [position for position, own in enumerate(keys) if own == label_key(key)]

    def after(self, stage: int) -> tuple[str, ...]:
        """The columns of the stages that follow this one. Stages count from 1."""
        following = self.later[stage - 1 :]
        return tuple(name for later in following for name in (*later.covariates, later.treatment))

    def refuse_stages(self, what: str, remedy: str = "Do without it") -> None:
        if self.later:
            raise InputError(
                f"{what} cannot be combined with several decisions. {remedy}, or analyse the "
                "first decision alone."
            )

    def level_names(self, column: str, levels: Iterable[Label]) -> tuple[str, ...]:
        """What `labels` calls each of a column's levels, as "column=level"; or else ""."""
        start = f"{column}=".casefold()
        named = {
            label_key(key[len(start) :]): text
            for key, text in self.labels.items()
            if key.casefold().startswith(start)
        }
        return tuple(named.get(label_key(level), "") for level in levels)

    def arm_names(self, arms: Sequence[Label]) -> tuple[str, ...]:
        if self.crossed:
            return tuple(self.combination_name(arm, arms, range(len(self.factors))) for arm in arms)
        given, unit = self.level_names(self.treatment, arms), self.units.get(self.treatment)

        def bare(arm: Label) -> str:
            if self.doses is not True:
                return wording.arm(arm)
            if not is_number(str(label_key(arm))):
                return str(arm)
            return wording.with_unit(str(arm), unit) if unit else f"dose {arm}"

        return tuple(name or bare(arm) for arm, name in zip(arms, given, strict=True))

    def title_of(self, column: str) -> str:
        return self.labels.get(column) or column

    def combination_name(self, levels: object, arms: Sequence[Label], of: Sequence[int]) -> str:
        """The name of some levels `of` the factors at these positions: "aspirin + no heparin"."""

        def name(factor: int, level: Label) -> str:
            column, key = self.factors[factor], str(label_key(level))
            title, others = self.title_of(column), (Combination.of(arm) for arm in arms)
            shared = any(level in own[:factor] + own[factor + 1 :] for own in others)
            two = len({Combination.of(arm)[factor] for arm in arms}) == 2
            if given := self.level_names(column, [level])[0]:
                return given
            if key in _NO and (two or key != "0"):
                return f"no {title}"
            if key in _YES and two:
                return title
            plain = wording.arm(level) == str(level) and not shared and key not in _LEVELS
            return str(level) if plain else f"{title} {level}"

        return " + ".join(map(name, of, Combination.of(levels)))

    def reference_among(self, arms: Sequence[Label]) -> int:
        """The position of the reference arm, which is the first unless another was chosen."""
        keys, chosen = [label_key(arm) for arm in arms], label_key(self.reference)
        return keys.index(chosen) if self.reference is not None and chosen in keys else 0

    def columns(self) -> list[tuple[str, str]]:
        """Each column in use, as (its role in words, its name)."""
        named = [
            ("the treatment", self.treatment),
            *(("a further factor", name) for name in self.crossed),
            ("the outcome", self.outcome),
            ("the follow-up time", self.exposure),
            ("the event indicator", self.event),
            ("the propensity", self.propensity if isinstance(self.propensity, str) else None),
            ("the patient's identifier", self.patient_id),
            ("the weight", self.weights),
            ("the cluster", self.cluster),
            ("the trial", self.study),
            *(("a covariate", name) for name in self.covariates),
            *(("a column to adjust for", name) for name in self.adjust),
            *(("a stratum", name) for name in self.strata),
            *(("an interim visit", name) for name in self.visits),
            ("the treatment received", self.received),
            *(("a later treatment", stage.treatment) for stage in self.later),
            *(("a covariate", name) for stage in self.later for name in stage.covariates),
        ]
        return [(role, name) for role, name in named if name]

    def codes(self, column: str) -> tuple[Label, ...]:
        """The values declared to mean "missing" in a column."""
        if (
            not self.missing_codes
            or column in self.missing_codes
            or column.casefold() in self._twins()
        ):
            return tuple(self.missing_codes.get(column, ()))
        spelt = (name for name in self.missing_codes if name.casefold() == column.casefold())
        return tuple(code for name in spelt for code in self.missing_codes[name])

    def _twins(self) -> set[str]:
        """Names in use that differ from another only in case."""
        folded = Counter(name.casefold() for name in {name for _, name in self.columns()})
        return {name for name, count in folded.items() if count > 1}


def with_outcome(roles: Roles, other: Outcome) -> Roles:
    """Return the same trial's roles with another outcome."""
    return replace(roles, **vars(other), other_outcomes=())


def from_stages(stages: Iterable[Stage], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with the first of the stages as the roles' own decision and the rest `later`."""
    listed = options_of(Roles)["later"].form.clean(stages, "stages")
    if len(listed) < 2:
        raise InputError("Give two or three stages. For one, use `Trial.from_frame`.")
    if doubled := [name for name in (*options_of(Stage), "later") if name in options]:
        raise InputError(f"Give {wording.quoted(doubled)} in each Stage instead.")
    return {**options, **vars(listed[0]), "later": listed[1:]}
