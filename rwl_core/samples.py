"""The sample trials, each with its columns' roles. sample_data/README.md gives their sources."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rwl_core.columns.cells import Label
from rwl_core.columns.forms import Worth
from rwl_core.columns.role_parts import Outcome, Stage
from rwl_core.columns.roles import Roles
from rwl_core.locations import DASHBOARD


def named_as_simulated(file_name: str) -> bool:
    """What is assumed of a file if the user does not say whether it is simulated."""
    return file_name.casefold().startswith("simulated")


@dataclass(frozen=True)
class Sample:
    title: str
    description: str
    file: str
    roles: Roles
    worthwhile: Mapping[Label, float] | None = None

    @property
    def simulated(self) -> bool:
        return bool(self.roles.simulated)

    @property
    def path(self) -> Path:
        return DASHBOARD / "sample_data" / self.file


def _markers(count: int) -> Roles:
    labels = {f"x{k}": f"marker {k}" for k in range(1, count + 1)}
    return Roles(
        treatment="arm",
        outcome="outcome",
        covariates=tuple(labels),
        better="higher",
        outcome_type="continuous",
        labels={**labels, "outcome": "response"},
        units=dict.fromkeys([*labels, "outcome"], "units"),
        simulated=True,
    )


SAMPLES = (
    Sample(
        "Cystic fibrosis",
        "283 simulated children on cycled or culture-based therapy. Each suits some of them, by a "
        "known rule.",
        "simulated_cystic_fibrosis.csv",
        Roles(
            treatment="therapy",
            outcome="pa_negative_percent",
            covariates=(
                "age_years",
                "sex",
                "f508del_genotype",
                "weight_kg",
                "height_cm",
                "bmi",
                "first_ever_pa_culture",
                "recent_antibiotics",
                "pa_at_baseline",
                "s_aureus_at_baseline",
            ),
            better="higher",
            outcome_type="continuous",
            patient_id="patient_id",
            labels={
                "therapy=cycled": "cycled therapy",
                "therapy=culture-based": "culture-based therapy",
                "age_years": "age",
                "f508del_genotype": "F508del genotype",
                "weight_kg": "weight",
                "height_cm": "height",
                "bmi": "body mass index",
                "first_ever_pa_culture": "first-ever Pseudomonas culture",
                "recent_antibiotics": "recent antibiotics",
                "pa_at_baseline": "Pseudomonas at entry",
                "s_aureus_at_baseline": "S. aureus at entry",
                "pa_negative_percent": "share of cultures free of Pseudomonas",
                "hospitalised": "a hospital stay",
                "followup_days": "follow-up",
            },
            units={
                "age_years": "years",
                "weight_kg": "kg",
                "height_cm": "cm",
                "bmi": "kg/m²",
                "pa_negative_percent": "percentage points",
                "followup_days": "days",
            },
            simulated=True,
        ),
    ),
    Sample(
        "Indomethacin after ERCP",
        "602 real patients on indomethacin or placebo to prevent pancreatitis. Is there more to "
        "learn than which arm is better?",
        "indomethacin.csv",
        Roles(
            treatment="treatment",
            outcome="pancreatitis",
            covariates=(
                "age",
                "sex",
                "risk_score",
                "sphincter_dysfunction",
                "previous_ercp_pancreatitis",
                "recurrent_pancreatitis",
                "pancreatic_sphincterotomy",
                "precut_sphincterotomy",
                "difficult_cannulation",
                "pancreatic_stent",
                "trainee_involved",
            ),
            better="no",
            outcome_type="binary",
            arms=("placebo", "indomethacin"),
            reference="placebo",
            patient_id="patient_id",
            labels={
                "risk_score": "risk score",
                "sphincter_dysfunction": "sphincter of Oddi dysfunction",
                "previous_ercp_pancreatitis": "previous pancreatitis after ERCP",
                "recurrent_pancreatitis": "recurrent pancreatitis",
                "pancreatic_sphincterotomy": "pancreatic sphincterotomy",
                "precut_sphincterotomy": "precut sphincterotomy",
                "difficult_cannulation": "difficult cannulation",
                "pancreatic_stent": "pancreatic stent",
                "trainee_involved": "trainee involved",
            },
            units={"age": "years", "risk_score": "points"},
            simulated=False,
        ),
    ),
    Sample(
        "Is it worth it?",
        "6,000 simulated patients. An anticoagulant helps them all, but must prevent 5 strokes in "
        "100 to be worth its bleeding.",
        "simulated_anticoagulant.csv",
        Roles(
            treatment="treatment",
            outcome="stroke",
            covariates=("age", "sex", "systolic", "previous_stroke", "diabetes"),
            better="no",
            outcome_type="binary",
            arms=("placebo", "anticoagulant"),
            reference="placebo",
            labels={
                "systolic": "systolic pressure",
                "previous_stroke": "previous stroke",
                "stroke": "a stroke",
            },
            units={"age": "years", "systolic": "mmHg"},
            simulated=True,
        ),
        {"anticoagulant": 5.0},
    ),
    Sample(
        "Two decisions in depression",
        "700 simulated patients on therapy or medicine. Those who do not respond are randomized "
        "again, to switch or to add on.",
        "simulated_depression.csv",
        Roles(
            treatment="first_treatment",
            outcome="score_week_24",
            covariates=("age", "sex", "anxiety", "score_at_entry"),
            better="lower",
            outcome_type="continuous",
            patient_id="patient_id",
            labels={
                "anxiety": "anxiety score",
                "score_at_entry": "depression score at entry",
                "score_week_8": "depression score at week 8",
                "score_week_24": "depression score at week 24",
                "first_treatment": "first treatment",
                "responded": "response at week 8",
            },
            units={"age": "years"}
            | dict.fromkeys(
                ("anxiety", "score_at_entry", "score_week_8", "score_week_24"), "points"
            ),
            simulated=True,
            later=(Stage("second_treatment", ("score_week_8", "responded")),),
        ),
    ),
    Sample(
        "Six trials, pooled",
        "1,800 simulated patients in six trials of a drug for pain. Between the trials, age seems "
        "to matter. Within them, something else does.",
        "simulated_six_trials.csv",
        Roles(
            treatment="treatment",
            outcome="pain_week_12",
            covariates=("age", "sex", "crp", "weight", "pain_at_entry"),
            better="lower",
            outcome_type="continuous",
            arms=("placebo", "drug"),
            reference="placebo",
            study="trial",
            labels={
                "crp": "C-reactive protein",
                "pain_at_entry": "pain at entry",
                "pain_week_12": "pain at week 12",
            },
            units={"age": "years", "crp": "mg/L", "weight": "kg"}
            | dict.fromkeys(("pain_at_entry", "pain_week_12"), "points"),
            simulated=True,
        ),
    ),
    Sample(
        "Which dose?",
        "900 simulated patients on placebo or five doses for high blood pressure. Each further "
        "10 mg must lower it by 2 mmHg.",
        "simulated_doses.csv",
        Roles(
            treatment="dose",
            doses=True,
            reference="placebo",
            outcome="systolic_change",
            covariates=("age", "sex", "systolic_at_entry", "renin"),
            better="lower",
            outcome_type="continuous",
            patient_id="patient_id",
            other_outcomes=(Outcome(outcome="dizziness", better="no"),),
            labels={
                "systolic_at_entry": "systolic pressure at entry",
                "systolic_change": "change in systolic pressure",
                "renin": "renin activity",
            },
            units={"age": "years", "renin": "ng/mL/h"}
            | dict.fromkeys(("systolic_at_entry", "systolic_change"), "mmHg"),
            simulated=True,
        ),
        {Worth.PER_UNIT: 0.2},
    ),
    Sample(
        "A curved boundary",
        "400 simulated patients. Treatment helps only inside a circle, which no straight line "
        "can follow.",
        "simulated_circle.csv",
        _markers(5),
    ),
    Sample(
        "The paper's Figure 1",
        "200 simulated patients and one covariate: the simplest picture of what residuals are for.",
        "simulated_figure_1.csv",
        _markers(1),
    ),
)
