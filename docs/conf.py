"""The site's settings. Build it with:  sphinx-build -W docs build/site"""

from rwl_core.locations import version_of

project = "RWL dashboard"
release = version_of("rwl-dashboard")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 4
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Options", "params_style")]
