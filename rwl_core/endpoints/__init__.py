"""The outcome types: a file for each, and their registry."""

from rwl_core import wording
from rwl_core.columns.roles import Roles
from rwl_core.endpoints.binary import Binary
from rwl_core.endpoints.continuous import Continuous
from rwl_core.endpoints.count import Count
from rwl_core.endpoints.endpoint import Endpoint
from rwl_core.endpoints.ordinal import Ordinal
from rwl_core.endpoints.reader import EXTRA_ROLES
from rwl_core.endpoints.survival import Survival
from rwl_core.errors import InputError
from rwl_core.tables.dataset import Dataset

OUTCOME_TYPES: dict[str, type[Endpoint]] = {
    outcome.kind: outcome for outcome in (Continuous, Binary, Count, Survival, Ordinal)
}


def choose(dataset: Dataset, roles: Roles) -> type[Endpoint]:
    """Return the stated outcome type, or else the one that the roles and the values point to."""
    given = {role for role in EXTRA_ROLES if getattr(roles, role) is not None}
    if roles.outcome_type is None:
        able = [kind for kind in OUTCOME_TYPES.values() if given <= set(kind.reader.extra_roles)]
        if not able:
            raise InputError(
                f"No outcome type takes {wording.listing(sorted(given))} together. Counts take "
                "an exposure; survival takes an event column, its value, competing events and a "
                "horizon; an ordinal outcome takes levels."
            )
        return max(able, key=lambda kind: kind.reader.likeness(dataset, roles))
    if roles.outcome_type not in OUTCOME_TYPES:
        raise InputError(
            f"There is no outcome type '{roles.outcome_type}'. "
            f"The types are {wording.quoted(OUTCOME_TYPES)}."
        )
    outcome = OUTCOME_TYPES[roles.outcome_type]
    if extra := sorted(given - set(outcome.reader.extra_roles)):
        raise InputError(
            f"An outcome of type {outcome.kind} takes no {wording.listing(extra)}. "
            "Remove it, or choose another outcome type."
        )
    return outcome
