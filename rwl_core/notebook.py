"""How a result is displayed in a notebook."""

from html import escape

import pandas as pd

from rwl_core import wording


def display(answer: str, *details: str, table: pd.DataFrame | None = None) -> str:
    """Return HTML with the answer in bold, then the details and the table. Names stay text."""
    parts = [f"<p><strong>{escape(answer)}</strong></p>"]
    parts += [f"<p>{escape(detail)}</p>" for detail in details if detail]
    if table is not None and len(table):
        parts.append(table.to_html(index=False, na_rep="", float_format=wording.number, border=0))
    # The classes stop a notebook from reading a name between dollar signs as a formula.
    return wording.inert(f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>')
