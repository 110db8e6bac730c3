"""Doubts about whether a contraindication's column was known before randomization."""

from collections.abc import Iterable, Iterator

from rwl_core.columns.roles import Roles
from rwl_core.guess.suggest import Suggestion


def not_baseline(suggested: Suggestion, roles: Roles, columns: Iterable[str]) -> Iterator[str]:
    """Yield a sentence for each column that may be an outcome, unless the analyst has placed it."""
    placed = {*roles.baseline, *roles.after(1), *roles.strata, *roles.vouched}
    timed = (suggested.exposure, suggested.event)
    for name in columns:
        if name not in placed and name in (
            *suggested.later,
            *suggested.unsure,
            *suggested.outcomes,
            *timed,
        ):
            yield (
                f"'{name}' {suggested.reasons.get(name, 'looks like an outcome')}. A "
                "contraindication must be known before randomization, or the verdict is biased."
            )
