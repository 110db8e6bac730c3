"""Lessons on how the method works."""

import streamlit as st

from pages.components.fit import fit_review
from pages.components.shared import show
from rwl_core import wording
from rwl_core.figures import style, teaching
from rwl_core.figures.boundary import View, boundary
from rwl_core.figures.regions import add_truth
from rwl_core.figures.training import outcomes_and_residuals
from rwl_core.simulation import lessons
from rwl_core.simulation.maps import true_map

_TRUTH = {"color": style.ACCENT, "dash": "dash", "width": 2}


def residuals() -> None:
    st.write(
        "In this simulated trial, each patient has one covariate, x1, and was randomized to arm 1 "
        "or arm −1. The true benefit of arm 1 over arm −1 is 2 × x1. So arm 1 is better to the "
        "right of the dashed line at x1 = 0, and arm −1 is better to the left."
    )
    st.write(
        "The covariate also moves every outcome, whatever the arm. This is its *common effect*. A "
        "*residual* is the outcome less the common effect, as estimated by a regression that "
        "ignores the arm. Raise the common effect: the outcomes hide which arm is better, but the "
        "residuals do not change."
    )
    common = st.slider("Common effect: the change in outcome per unit of x1", 0.0, 10.0, 3.0, 0.5)
    fit = lessons.residual_lesson(common)
    show.panels(
        [
            figure.add_vline(0, line=_TRUTH, opacity=1)
            for figure in outcomes_and_residuals(fit.trial, fit.pairs[0].residuals, 0)
        ],
        "lesson-residuals",
        "Outcomes by the arm received",
        "Residuals by the arm received",
    )
    show.note(
        "With a common effect of 3, this is the paper's Figure 1. The blue and orange lines follow "
        "each arm's mean."
    )


def losses() -> None:
    st.write(
        "A rule gives each patient a score, whose sign picks the arm. The patient's *margin*, u, "
        "is that score with its sign set so that u is above 0 when the rule picks the arm that the "
        "patient received. A *loss* is a penalty that grows as u falls."
    )
    st.write(
        "RWL multiplies each patient's loss by their residual, and about half of the residuals are "
        "negative. The usual *hinge* loss has no ceiling, so a negative residual would reward a "
        "score without limit. The *ramp* loss stops at 2. RWL uses the *smoothed ramp*, T, which "
        "rounds off the ramp's corners."
    )
    st.write(
        "T is not convex, so it is hard to minimise. But T equals φ₁ − φ₀, where φ₁ and φ₀ are the "
        "two convex curves in the second plot. Replacing φ₀ by its tangent at the current margin "
        "gives a convex *stand-in*, which touches T there and is nowhere below T."
    )
    margin = st.slider("One patient's margin, u (the upright dotted line)", -2.5, 1.5, -0.5, 0.1)
    show.panels(
        [teaching.losses_chart(margin), teaching.decomposition_chart(margin)],
        "lesson-losses",
        "The hinge, ramp and smoothed ramp losses",
        "The smoothed ramp as a difference of convex functions",
    )
    losses = teaching.losses_at(margin).items()
    listed = wording.listing(f"the {name.lower()} loss is {loss:.2f}" for name, loss in losses)
    show.note(f"At this margin, {listed}. These plots are the paper's Figure 2.")


def steps() -> None:
    st.write(
        "Each patient here has two covariates, x1 and x2. Arm 1 is truly better above the dashed "
        "curve, x2 = 2 × x1² − 0.3. The solid line is the boundary that the rule has learned."
    )
    st.write(
        "The *objective* is the patients' total weighted loss, plus a penalty on a wiggly "
        "boundary. The *d.c.* (difference of convex) algorithm lowers it in steps. In the first "
        "step, patients far on the wrong side pull hard. Each later step minimises the stand-in of "
        "lesson 2, which lets those outliers go. Press Play."
    )
    fit_review.replay("lesson", lessons.steps_lesson(), (0, 1), true_map(lessons.CURVED))


def shifting() -> None:
    st.write(
        "Each patient here has two covariates, x1 and x2. Arm 1 is truly better above the dashed "
        "line, x2 = x1. Adding a constant to every outcome cannot change which arm is better."
    )
    st.write(
        "Outcome weighted learning (OWL) weights each patient by their outcome. A large constant "
        "makes those weights alike, so OWL learns to copy the arm that each patient happened to "
        "get. RWL weights patients by their residuals, which the constant does not change."
    )
    st.write(
        "The *matching factor* is how often a rule agrees with the arm received, divided by how "
        "often chance would. For a sound rule its true value is 1."
    )
    label = "Constant added to every outcome"
    shift = st.select_slider(label, lessons.SHIFTS, format_func="{:g}".format)
    for column, (name, fit) in zip(
        st.columns(2, gap="large"), lessons.shift_lesson(shift).items(), strict=True
    ):
        with column:
            better = lessons.STRAIGHT.contrast(fit.trial.raw) > 0
            st.markdown(
                f"**{name}** gives the worse arm to {(fit.recommended != better).mean():.0%} of "
                f"these patients. Its matching factor is {fit.rule.matching_factor:.2f}."
            )
            figure = boundary(fit.rule, View(0, 1, fit.rule.encoding.fill), fit.trial)
            show.chart(
                add_truth(figure, true_map(lessons.STRAIGHT)).update_layout(height=380),
                f"lesson-{name}",
                f"The boundary that {name} learns",
            )
    show.chart(
        teaching.shift_chart(lessons.shift_factors(), shift),
        "lesson-shift",
        "Both matching factors against the constant",
    )
