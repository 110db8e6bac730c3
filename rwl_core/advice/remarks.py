"""The sentences that qualify one patient's advice. The calculator fills in the same ones."""

from rwl_core.trial.covariates import NOT_MEASURED

REMARKS = {
    "outside": "{name} is {value}, outside what the trial saw ({range}), so the rule is guessing.",
    "unseen": "{name} is '{value}', which the trial did not have; it is taken as missing.",
    "unreadable": "{name} is '{value}', which is not a usable number, so nothing is recommended. "
    "The trial had {range}.",
    "far": "{name} is {value}, far from the trial's {range}. Check this value.",
    "ignored": "{name} is '{value}', which cannot be read, and is taken as unknown. The trial had "
    "{range}.",
    "blank": "None of the rule's covariates is known, so nothing is recommended.",
    "decisive": "What is unknown ({names}) could change the recommendation.",
    "typical": "What is unknown is taken as typical of the trial: {values}.",
    "unmeasured": f"{{name}} has no value, and is taken as {NOT_MEASURED}, as for some of the "
    f'trial\'s patients. Write "{NOT_MEASURED}" if that is so, or else "unknown".',
    "unusual": "Almost no patient in the trial had this combination of values.",
    "outvoted": "Too close to call: most refits chose another arm.",
    "close": "Too close to call.",
    "disputed": "The expected outcomes disagree with the rule: they favour {arm}. Treat it as a "
    "close call.",
    "disputed net": "The expected outcomes disagree with the rule: net of the worthwhile benefit, "
    "they favour {arm}. Treat it as a close call.",
    "eligibility": "This decision is only for patients with {whom}. Whether this patient is one of "
    "them is not known.",
    "unplaced": "The options depend on {names}, which is unknown or unlike the trial's.",
    "ineligible": "The trial did not randomize patients like this one at this decision, so the "
    "rule gives no advice on their further treatment.",
    "given": "All of them had {arm}.",
    "ruled out": "Never give {arm} to this patient: {conditions}.",
    "withheld": "Find out {names} before giving {arm}, which is never given if {conditions}.",
    "if allowed": "If no contraindication holds, the rule points to {arm}.",
    "none open": "No arm can be given, so nothing is recommended.",
}


def remark(kind: str, **parts: object) -> str:
    return REMARKS[kind].format(**parts)
