"""A linear rule as a formula in the covariates' own units."""

from collections import defaultdict
from itertools import product

import numpy as np
import pandas as pd

from rwl_core.rules.pairwise import Pair, of_pair
from rwl_core.rules.rule import Rule
from rwl_core.rules.scorers import NO_FACTOR, LinearScorer
from rwl_core.trial.encoding import NUMBER

CONSTANT = "(constant)"
# A coefficient this far below the largest is only the solver's rounding.
_ROUNDING = 1e-12


def formula(rule: Rule, pair: Pair) -> pd.DataFrame | None:
    """The score's terms and coefficients, the constant first; None if the rule is not linear.

    "[sex = female]" is 1 for patients at that level and 0 for the rest.
    """
    scorer, encoding = of_pair(rule.pair_rules, pair).scorer, rule.encoding
    if not isinstance(scorer, LinearScorer):
        return None
    expanded: dict[tuple[int, ...], float] = defaultdict(float, {(): scorer.intercept})
    real = np.abs(scorer.coef) > _ROUNDING * np.abs(scorer.coef).max(initial=0)
    for term, coef in zip(scorer.terms.tolist(), scorer.coef * real, strict=True):
        columns = [column for column in term if column != NO_FACTOR]
        # Each factor (v − centre) / spread gives a term with v and a term without.
        for kept in product((True, False), repeat=len(columns)) if coef else ():
            parts = np.where(kept, 1.0, -encoding.centre[columns]) / encoding.spread[columns]
            with_v = tuple(column for column, keep in zip(columns, kept, strict=True) if keep)
            expanded[with_v] += coef * parts.prod()
    names = [
        name if level == NUMBER else f"[{name}]"
        for name, level in zip(encoding.column_names(), encoding.level, strict=True)
    ]
    return pd.DataFrame(
        {
            "term": " × ".join(names[column] for column in key) or CONSTANT,
            "coefficient": expanded[key],
        }
        for key in sorted(expanded, key=lambda key: (len(key), key))
        if expanded[key] or not key
    )


def formula_text(terms: pd.DataFrame) -> str:
    """Such as "score = 0.52 + 0.031 × age − 1.2 × [sex = male]"."""
    (_, constant), *rest = terms.itertuples(index=False)
    parts = [f" {'−' if coef < 0 else '+'} {abs(coef):.4g} × {term}" for term, coef in rest]
    return f"score = {constant:.4g}".replace("= -", "= −") + "".join(parts)
