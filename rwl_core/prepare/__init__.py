"""From the files that people have to a row per patient, by recorded steps.

Outside this package a step is a plain dict, as in `Dataset.steps`. docs/preparing.md lists them.
"""

from rwl_core.prepare.catalogue import describe
from rwl_core.prepare.new_patients import for_patients, needed_for
from rwl_core.prepare.running import apply_step, prepare_table

__all__ = ["apply_step", "describe", "for_patients", "needed_for", "prepare_table"]
