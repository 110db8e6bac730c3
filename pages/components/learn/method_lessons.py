"""Lessons on how the method works."""

import streamlit as st

from pages.components.fit import fit_review
from pages.components.shared import show
from rwl_core.figures import teaching
from rwl_core.figures.boundary import View, boundary
from rwl_core.figures.regions import add_truth
from rwl_core.figures.training import outcomes_and_residuals
from rwl_core.simulation import lessons
from rwl_core.simulation.maps import true_map


def residuals() -> None:
    st.write(
        "Here arm 1 is better to the right of 0, and arm −1 to the left. But the covariate also "
        "moves every outcome, whatever the arm: its *common effect*. Raise it, and the outcomes "
        "hide which arm is better. A *residual* is an outcome less the common effect, as a "
        "regression without the arm estimates it. The residuals do not change."
    )
    fit = lessons.residual_lesson(st.slider("Common effect of the covariate", 0.0, 10.0, 3.0, 0.5))
    show.panels(
        outcomes_and_residuals(fit.trial, fit.pairs[0].residuals, 0),
        "lesson-residuals",
        "Outcomes by the arm received",
        "Residuals by the arm received",
    )
    show.note("The paper's Figure 1, where the common effect is 3. Lines follow each arm's mean.")


def losses() -> None:
    st.write(
        "A rule gives each patient a score, whose sign picks the arm. It should pick the arm that "
        "a patient received if they did better than expected, and the other if they did worse. So "
        "each patient's loss is *weighted by their residual*, and half of those are negative. The "
        "usual hinge loss has no ceiling, so a negative weight would reward an infinitely wrong "
        "score. The ramp has a ceiling, and smoothing it removes its corners. It is not convex, "
        "but it is the difference of two convex functions."
    )
    margin = st.slider("One patient's margin", -2.5, 1.5, -0.5, 0.1)
    show.panels(
        [teaching.losses_chart(margin), teaching.decomposition_chart(margin)],
        "lesson-losses",
        "The hinge, ramp and smoothed ramp losses",
        "The smoothed ramp as a difference of convex functions",
    )
    costs = ", ".join(
        f"{name.lower()} {cost:.2f}" for name, cost in teaching.losses_at(margin).items()
    )
    show.note(
        f"The paper's Figure 2. This patient costs: {costs}. The stand-in replaces φ₀ by its "
        "tangent, so it touches T here and lies above it elsewhere."
    )


def steps() -> None:
    st.write(
        "The first step solves a convex problem, in which patients far on the wrong side pull "
        "hard. Each later step minimises the convex stand-in of the last lesson, which lets those "
        "outliers go. The objective falls until the boundary settles. The true boundary is "
        "dashed."
    )
    fit = lessons.steps_lesson()
    fit_review.replay("lesson", fit, (0, 1), true_map(lessons.CURVED))


def shifting() -> None:
    st.write(
        "Here arm 1 is truly better above the dashed line. A constant cannot change which arm is "
        "better. Yet outcome weighted learning (OWL) weights patients by their outcome, so as "
        "the weights grow alike it learns to copy the arm that each patient happened to get. "
        "Its *matching factor*, how often it agrees with the arm received over how often chance "
        "would, climbs above 1. RWL's residuals, and so its rule, stay as they are."
    )
    shift = st.select_slider("Constant added", lessons.SHIFTS, format_func="{:g}".format)
    for column, (name, fit) in zip(
        st.columns(2, gap="large"), lessons.shift_lesson(shift).items(), strict=True
    ):
        with column:
            st.markdown(f"**{name}**: matching factor {fit.rule.matching_factor:.2f}")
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
