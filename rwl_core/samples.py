"""The sample trials, each with its columns' roles. sample_data/README.md gives their sources."""

from dataclasses import dataclass
from pathlib import Path

from rwl_core.columns.roles import Roles
from rwl_core.locations import DASHBOARD


def is_simulated(file_name: str) -> bool:
    """Whether a file's name marks its data as simulated, as the samples' names do."""
    return file_name.casefold().startswith("simulated")


@dataclass(frozen=True)
class Sample:
    title: str
    description: str
    file: str
    roles: Roles

    @property
    def simulated(self) -> bool:
        return is_simulated(self.file)

    @property
    def path(self) -> Path:
        return DASHBOARD / "sample_data" / self.file


SAMPLES = (
    Sample(
        "Cystic fibrosis",
        "283 simulated children on cycled or culture-based therapy. Each suits some of them, by a "
        "known rule.",
        "simulated_cystic_fibrosis.csv",
        Roles(
            "therapy",
            "pa_negative_percent",
            (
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
            "higher",
            "continuous",
            patient_id="patient_id",
        ),
    ),
    Sample(
        "Indomethacin after ERCP",
        "602 real patients on indomethacin or placebo to prevent pancreatitis. Is there more to "
        "learn than which arm is better?",
        "indomethacin.csv",
        Roles(
            "treatment",
            "pancreatitis",
            (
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
            "no",
            "binary",
            arms=("placebo", "indomethacin"),
            patient_id="patient_id",
        ),
    ),
    Sample(
        "A curved boundary",
        "400 simulated patients. Treatment helps only inside a circle, which no straight line "
        "can follow.",
        "simulated_circle.csv",
        Roles("arm", "outcome", ("x1", "x2", "x3", "x4", "x5"), "higher", "continuous"),
    ),
    Sample(
        "The paper's Figure 1",
        "200 simulated patients and one covariate: the simplest picture of what residuals are for.",
        "simulated_figure_1.csv",
        Roles("arm", "outcome", ("x1",), "higher", "continuous"),
    ),
)
