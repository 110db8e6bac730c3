// The advice for one patient at one visit, as rwl_core/advice gives it for a row of a file.
// `entries` has the text for each column, by its name.

import { FAR, isOutside, listing, readEntry, shown, titles } from "./entries.js";
import { AWAITED, argmax, armScores, belongs, encode, expect, firmnessOf, isUnknown, isUnusual, range } from "./evaluate.js";

export const STATUS = {
  none: "no recommendation",
  worse: "rule did worse",
  strange: "outside the trial",
  doubtful: "depends on unknowns",
  only: "only arm allowed",
  close: "too close to call",
  disputed: "expected outcomes disagree",
  unproven: "rule unproven",
  firm: "firm",
};
const TESTS = {
  "<": (raw, [value]) => raw < value,
  "<=": (raw, [value]) => raw <= value,
  ">": (raw, [value]) => raw > value,
  ">=": (raw, [value]) => raw >= value,
  "=": (raw, values) => values.includes(raw),
  "!=": (raw, values) => !values.includes(raw),
};

const remark = ({ remarks }, kind, parts = {}) => remarks[kind].replace(/\{(\w+)\}/g, (_, name) => parts[name]);

// Which of the visit's decisions the patient faces, if any, and the `unsettled` keys that could say otherwise.
export function route(constants, visit, entries) {
  const read = visit.keys.map((key) => readEntry(constants, key, entries.get(key.name)));
  const fits = ({ levels }) => read.every(({ raw, kind }, k) => kind !== "unusable" && (Number.isNaN(raw) || raw === levels[k]));
  const possible = visit.histories.filter(fits);
  const randomized = possible.filter(({ decision }) => decision !== null);
  const [history, ...others] = randomized.length ? randomized : possible;
  const unknown = visit.keys.filter((_, k) => Number.isNaN(read[k].raw));
  if (!history || others.some(({ decision, given }) => decision !== history.decision || given !== history.given)) {
    return { unsettled: unknown, refusal: remark(constants, "unplaced", { names: titles(visit.keys) }) };
  }
  if (history.decision === null) {
    const given = history.given ? ` ${remark(constants, "given", { arm: history.given })}` : "";
    return { unsettled: [], refusal: remark(constants, "ineligible") + given };
  }
  return { rule: visit.decisions[history.decision], unsettled: randomized.length < possible.length ? unknown : [] };
}

// The patient's raw values, and what is wrong with any of them.
function readPatient(constants, rule, entries) {
  const patient = rule.encoding.fill.map(() => AWAITED);
  const read = { patient, warnings: [], unsettled: [], unreadable: [], outside: [] };
  for (const field of rule.asked) {
    const { raw, kind, typed } = readEntry(constants, field, entries.get(field.name));
    const awaited = kind === "awaited" || (kind === "unusable" && !field.used);
    patient[field.index] = awaited && field.gapped ? AWAITED : raw;
    if (kind && !(kind === "unmeasured" && field.gapped)) read.unsettled.push(field);
    const parts = { name: field.title, value: typed ?? shown(field, raw), range: field.range };
    if (kind === "unusable") {
      read.warnings.push(remark(constants, field.used ? (field.isCategory ? "unseen" : "unreadable") : "ignored", parts));
      if (field.used) read[field.isCategory ? "outside" : "unreadable"].push(field);
    } else if (isOutside(field, raw)) {
      read.warnings.push(remark(constants, "outside", parts));
      read.outside.push(field);
    }
  }
  // An earlier visit may have asked for a number that this one does not.
  for (const field of rule.unasked) {
    const { raw } = readEntry(constants, field, entries.get(field.name));
    if (!isOutside(field, raw, FAR)) continue;
    read.warnings.push(remark(constants, "outside", { name: field.title, value: shown(field, raw), range: field.range }));
    read.outside.push(field);
  }
  return read;
}

// An arm is `open` once none of its contraindications can hold, and `possible` until one is known to.
function screen(constants, { arms, never, asked, unasked }, entries) {
  const raws = never.fields.map((field) => {
    const { raw } = readEntry(constants, field, entries.get(field.name));
    return field.levels.length && isOutside(field, raw) ? NaN : raw;
  });
  const screened = { open: [], possible: [], warnings: [], ruledOut: [], withheld: [], unanswered: never.fields.filter((_, k) => Number.isNaN(raws[k])) };
  for (const [arm, name] of arms.entries()) {
    const own = never.conditions.filter((condition) => condition.arm === arm);
    const unknown = own.filter(({ column }) => Number.isNaN(raws[column]));
    const met = own.filter((condition) => !unknown.includes(condition) && TESTS[condition.test](raws[condition.column], condition.values));
    const names = titles([...new Set(unknown.map(({ column }) => never.fields[column]))]);
    const words = (conditions) => conditions.map((condition) => condition.words);
    if (met.length) screened.warnings.push(remark(constants, "ruled out", { arm: name, conditions: listing(words(met)) }));
    else if (unknown.length) screened.warnings.push(remark(constants, "withheld", { arm: name, names, conditions: words(unknown).join(" or ") }));
    screened.ruledOut.push(words(met));
    screened.withheld.push(words(unknown));
    screened.possible.push(!met.length);
    screened.open.push(!met.length && !unknown.length);
  }
  // Such a column is no covariate, so an odd value in it does not put a patient outside the trial.
  for (const field of never.fields.filter(({ name }) => ![...asked, ...unasked].some((other) => other.name === name))) {
    const { raw, kind, typed } = readEntry(constants, field, entries.get(field.name));
    const parts = { name: field.title, value: typed ?? shown(field, raw), range: field.range };
    if (kind === "unusable" || isOutside(field, raw, FAR)) screened.warnings.push(remark(constants, kind ? "ignored" : "far", parts));
  }
  // With one arm left and nothing against it, the other answers no longer matter.
  if (screened.possible.filter(Boolean).length === 1 && screened.open.includes(true)) screened.unanswered = [];
  return screened;
}

// The unknowns whose values could change the arm: each alone, or else all of them together.
function decisiveUnknowns(rule, patient, unknown, arm, open) {
  const changes = (fields, guess) => {
    const filled = [...patient];
    for (const field of fields) filled[field.index] = guess(field);
    return argmax(armScores(rule, filled, open)) !== arm;
  };
  const alone = unknown.filter((field) => field.guesses.some((value) => changes([field], () => value)));
  if (alone.length || unknown.length < 2) return alone;
  const together = unknown[0].jointGuesses.some((_, k) => changes(unknown, (field) => field.jointGuesses[k]));
  return together ? unknown : [];
}

// What missing values are taken as, and what the audit found in patients like this one.
function assumptions(constants, rule, { patient, unsettled }) {
  const unknown = rule.asked.filter((field) => isUnknown(field, patient));
  const typical = unknown.filter(({ used }) => used).map((field) => `${field.title} = ${field.typical}`);
  const x = encode(rule, patient);
  const audited = rule.audited.filter((_, k) => {
    const { group, observed } = rule.outcomes[0].outlook.findings[k];
    return belongs(group, x) || (observed !== null && unknown.some(({ index }) => index === rule.encoding.source[group.column]));
  });
  return [
    ...(typical.length ? [remark(constants, "typical", { values: listing(typical) })] : []),
    ...unsettled.filter((field) => !unknown.includes(field)).map(({ title }) => remark(constants, "unmeasured", { name: title })),
    ...new Set(audited),
  ];
}

// How an arm stands against the other open arms, net of what each must bring.
function contest(benefit, thresholds, arm, open) {
  const others = range(open.length).filter((other) => other !== arm && open[other]);
  const margins = others.map((over) => benefit(arm, over).map((bound) => bound - thresholds[arm] + thresholds[over]));
  return {
    rival: others[argmax(margins.map(([estimate]) => -estimate))],
    unclear: margins.some(([, low]) => low <= 0) && margins.every(([, , high]) => high >= 0),
    disputed: margins.some(([estimate]) => estimate < 0),
  };
}

export function advise({ constants, standing }, visit, entries) {
  const { rule, unsettled: unplaced, refusal } = route(constants, visit, entries);
  if (!rule) return { status: STATUS.none, warnings: [refusal], refusal, toFindOut: unplaced, whom: visit.decisions.map(({ whom }) => whom) };
  const read = readPatient(constants, rule, entries);
  const { open, possible, unanswered, ruledOut, withheld, warnings: closed } = screen(constants, rule, entries);
  const { patient, unreadable, outside } = read;
  const eligibility = unplaced.length ? [remark(constants, "eligibility", { whom: rule.whom })] : [];
  const warnings = [...eligibility, ...closed, ...read.warnings];
  const used = rule.asked.filter((field) => field.used);
  const unsettled = read.unsettled.filter((field) => field.used);
  const blank = !unreadable.length && unsettled.length === used.length && used.some((field) => isUnknown(field, patient));
  if (blank) warnings.push(remark(constants, "blank"));
  if (!open.includes(true)) warnings.push(remark(constants, "none open"));
  const known = { rule, patient, warnings, open, possible, unreadable, outside, blank, closed, ruledOut, withheld };
  if (unreadable.length || blank || !open.includes(true)) return { ...known, status: STATUS.none, toFindOut: [...unplaced, ...unanswered] };

  const [scores, x] = [armScores(rule, patient, open), encode(rule, patient)];
  const [arm, ifAllowed] = [argmax(scores), argmax(armScores(rule, patient, possible))];
  if (standing.worse) warnings.push(standing.worse);
  if (ifAllowed !== arm) warnings.push(remark(constants, "if allowed", { arm: rule.arms[ifAllowed] }));
  const decisive = decisiveUnknowns(rule, patient, unsettled, arm, open);
  if (decisive.length) warnings.push(remark(constants, "decisive", { names: titles(decisive) }));
  warnings.push(...assumptions(constants, rule, read));
  const unusual = !outside.length && isUnusual(rule, x);
  if (unusual) warnings.push(remark(constants, "unusual"));
  const strange = unusual || outside.length > 0;

  const firmness = firmnessOf(rule, x, arm, open);
  const expected = rule.outcomes.map((outcome) => expect(rule, outcome, patient));
  const { rival, unclear: spans, disputed } = contest(expected[0].benefit, rule.thresholds, arm, open);
  const unclear = spans && rule.outcomes[0].outlook.kind === "model";
  const toFindOut = [...new Map([...unplaced, ...unanswered, ...decisive].map((field) => [field.name, field])).values()];
  const doubts = {
    worse: standing.worse,
    strange,
    doubtful: toFindOut.length,
    only: rival === undefined,
    close: firmness < constants.firm || unclear,
    disputed,
    unproven: !standing.proven,
  };
  const status = STATUS[Object.keys(doubts).find((name) => doubts[name]) ?? "firm"];
  const closeness = doubts.close ? [remark(constants, firmness < 0.5 ? "outvoted" : "close")] : [];
  const dispute = disputed && !strange ? [remark(constants, rule.thresholds.some(Boolean) ? "disputed net" : "disputed", { arm: rule.arms[rival] })] : [];
  const onlyUnanswered = !unplaced.length && !unsettled.length;
  return { ...known, status, arm, ifAllowed, onlyUnanswered, rival, scores, firmness, unclear, strange, toFindOut, expected, closeness, dispute };
}

// The open arm whose expected benefit is best net of this patient's own `costs`. A budget's price still counts.
export function byOwnCosts({ rule, open, expected }, costs) {
  const thresholds = rule.thresholds.map((threshold, arm) => threshold - rule.costs[arm] + costs[arm]);
  const arm = argmax(open.map((isOpen, own) => (isOpen ? expected[0].benefit(own, 0)[0] - thresholds[own] : -Infinity)));
  return { arm, thresholds, ...contest(expected[0].benefit, thresholds, arm, open) };
}
