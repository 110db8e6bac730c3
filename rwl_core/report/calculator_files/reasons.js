// Why a patient gets their arm, as rwl_core/advice/explanation.py says it.

import { shown } from "./entries.js";
import { AWAITED, clip, encode, estimatedBenefit, holds, isUnknown, mean, pairsOf, range, score, sum, withBackground } from "./evaluate.js";

// `value` is given the fields that are left out. Returns its value with none known, and each field's step.
function shapley({ mostExact, starts }, fields, value) {
  const count = fields.length;
  const steps = fields.map(() => 0);
  if (count <= mostExact) {
    const has = (coalition, k) => (coalition >> k) & 1;
    const values = range(2 ** count).map((coalition) => value(fields.filter((_, k) => !has(coalition, k))));
    const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
    for (const [coalition, without] of values.entries()) {
      const size = sum(fields.map((_, k) => has(coalition, k)));
      const weight = (factorial(size) * factorial(count - 1 - size)) / factorial(count);
      for (const k of range(count)) steps[k] += weight * (values[coalition | (1 << k)] - without);
    }
    return { typical: values[0], steps };
  }
  const forwards = range(starts).map((start) => fields.map((_, k) => (k + Math.floor((start * count) / starts)) % count));
  for (const turns of [...forwards, ...forwards.map((order) => order.map((turn) => count - 1 - turn))]) {
    const values = range(count + 1).map((joined) => value(fields.filter((_, k) => turns[k] >= joined)));
    for (const [k, turn] of turns.entries()) steps[k] += (values[turn + 1] - values[turn]) / (2 * starts);
  }
  return { typical: value(fields), steps };
}

function partsOfScore(constants, rule, { patient, scores }) {
  const pair = range(scores.length).sort((a, b) => scores[b] - scores[a]).slice(0, 2).sort((a, b) => a - b);
  const { scorer } = rule.contests[pairsOf(scores.length).findIndex((other) => `${other}` === `${pair}`)];
  const fields = rule.asked.filter(({ used }) => used);
  // What is unknown stays unknown throughout, and so is never a reason.
  const value = (leftOut) =>
    mean(withBackground(rule, patient, leftOut.filter((field) => !isUnknown(field, patient))).map((x) => score(rule, scorer, x)));
  return { of: "score", pair, fields, ...shapley(constants, fields, value) };
}

function partsOfBenefit(constants, rule, { patient, arm, rival }) {
  const fields = rule.asked.filter((field) => !isUnknown(field, patient));
  const value = (leftOut) => {
    const partly = patient.map((own, index) => (leftOut.some((field) => field.index === index) ? AWAITED : own));
    return estimatedBenefit(rule, rule.outcomes[0], partly, arm, rival);
  };
  return { of: "benefit", pair: [rival, arm], fields, ...shapley(constants, fields, value) };
}

// The patient's way through a tree, or their points, as one would work them out.
function answers(rule, { patient, arm }) {
  const x = encode(rule, patient);
  const assumed = ({ covariate }) => (isUnknown(rule.asked.find(({ index }) => index === covariate), patient) ? " (assumed, since it is unknown)" : "");
  const { items, threshold } = rule.bedside;
  if (items) {
    const points = (count) => `${count} point${count === 1 ? "" : "s"}`;
    const earned = items.map((item) => (holds(item.test, x) ? item.points : 0));
    const rows = items.map((item, k) => ({ name: item.words, said: `${earned[k] ? "yes" : "no"}${assumed(item)}, ${points(earned[k])}` }));
    return [...rows, { name: "total", said: `${points(sum(earned))}. At ${threshold} or more, the rule chooses ${rule.arms[1]}` }];
  }
  const rows = [];
  for (let node = rule.bedside; node.test; ) {
    const side = Number(!holds(node.test, x));
    rows.push({ name: `question ${rows.length + 1}`, said: node.words[side] + assumed(node) });
    node = node.sides[side];
  }
  return [...rows, { name: "these answers lead to", said: rule.arms[arm] }];
}

// Rows of a `name`, and of what is `said` of it. A step also has its `arm`, and the ends of its bar.
export function explain(constants, rule, advice) {
  const usesCovariates = rule.asked.some(({ used }) => used);
  if (advice.rival === undefined || (advice.strange && !usesCovariates)) return { rows: [] };
  if (usesCovariates && rule.bedside) return { rows: answers(rule, advice) };
  const { of, pair, fields, typical, steps: sizes } = (usesCovariates ? partsOfScore : partsOfBenefit)(constants, rule, advice);
  const total = typical + sum(sizes);
  const largest = Math.max(...[typical, total, ...sizes].map(Math.abs));
  const decimals = clip(2 - Math.floor(Math.log10(largest || 1)), 0, 12);
  const rounded = (size) => Number(Math.abs(size).toFixed(decimals));
  const steps = fields
    .map((field, k) => [`${field.title} = ${shown(field, advice.patient[field.index])}`, sizes[k]])
    .filter(([, size]) => rounded(size) > 0)
    .sort(([, first], [, second]) => rounded(second) - rounded(first));
  if (steps.length > constants.mostReasons) {
    const rest = steps.splice(constants.mostReasons - 1);
    steps.push([`${rest.length} other values`, sum(rest.map(([, size]) => size))]);
  }
  const row = (name, size, from) => {
    const amount = rounded(size).toLocaleString("en", { minimumFractionDigits: decimals });
    const arm = pair[Number(size > 0)];
    return { name, said: rounded(size) ? `${amount} towards ${rule.arms[arm]}` : "favours neither arm", arm, ends: [from, from + size] };
  };
  const middle = steps.map(([name, size], k) => row(name, size, typical + sum(steps.slice(0, k).map(([, before]) => before))));
  return { of, rows: steps.length ? [row(`average ${of}`, typical, 0), ...middle, row(`this patient's ${of}`, total, 0)] : [] };
}
