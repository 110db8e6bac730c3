"""Every analysis of the sitting, and the project file that keeps them."""

import streamlit as st

from pages.components.analyses import listing, project_form
from pages.components.shared.frame import ANALYSES, DATA, frame, link

workspace = frame(ANALYSES, "Analyses and projects")
listing.undo_deleting(workspace)
if workspace.runs:
    listing.every_analysis(workspace)
    listing.side_by_side(workspace)
else:
    st.info("There is no analysis yet. Fit a rule, or open a project.")
    link(DATA, "Go to Data")
project_form.save_or_open(workspace)
