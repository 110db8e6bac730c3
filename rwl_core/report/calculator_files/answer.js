// What a clinician is told about one patient, in the order in which it matters: the answer, how
// sure it is, the benefits and harms, and why. The screen and the printout both show these parts.

import { byOwnCosts, STATUS } from "./advise.js";
import { element, mark, picture, sentence, table } from "./elements.js";
import { listing, titles, withUnit, written } from "./entries.js";
import { clip, isUnknown, range } from "./evaluate.js";
import { explain } from "./reasons.js";
import { doseCurve, relatedLines } from "./related.js";

const usesCovariates = (rule) => rule.asked.some(({ used }) => used);
const nothingEntered = ({ rule, patient }) => rule.asked.length > 0 && rule.asked.every((field) => isUnknown(field, patient));
const byNeed = (fields) => [...fields].sort((first, second) => first.need - second.need);

const quoted = (fields) => listing(fields.map(({ title }) => `“${title}”`));

function refusalOf({ rule, refusal, whom, unreadable, blank, possible, toFindOut }) {
  if (refusal && !toFindOut.length) return `The rule gives no advice for this patient: this decision is only for patients with ${whom.join(", or ")}.`;
  if (unreadable?.length) return `Cannot read ${titles(unreadable)}, so nothing is recommended.`;
  if (possible && !possible.includes(true)) return "None of the trial's treatments can be given.";
  const needed = [...toFindOut, ...byNeed(rule?.asked.filter(({ used }) => used && blank) ?? [])];
  return `Fill in ${listing([...new Set(needed.map(({ title }) => `“${title}”`))])}. Nothing is recommended until then.`;
}

function outsideTheTrial({ outside }) {
  if (!outside.length) return "Check the values: hardly any trial patient had them together.";
  if (outside.length > 1) return `Check ${quoted(outside)}: they are outside what the trial saw.`;
  return `Check ${quoted(outside)}: it is outside what the trial saw (${outside[0].range}).`;
}

// An arm that is only withheld may well be the rule's choice, and the answer must not hide that.
function untilKnown({ rule, arm, ifAllowed, withheld, onlyUnanswered, toFindOut }, subject) {
  const [name, names] = [rule.arms[ifAllowed], quoted(toFindOut)];
  if (ifAllowed !== arm) return `Find out ${names} before treating: ${subject} points to ${name}, which must not be given if ${withheld[ifAllowed].join(" or ")}.`;
  if (onlyUnanswered) return `${sentence(subject)} points to ${name} either way, but find out ${names} before giving anything else.`;
  return `Find out ${names} first: for now, ${subject} points to ${name}.`;
}

function choiceOf(standing, advice) {
  const { rule, status, arm, firmness, open, possible } = advice;
  // With one treatment left, the rule makes no choice, whatever else is known.
  if (possible?.filter(Boolean).length === 1 && open.includes(true)) {
    return `The trial's only ${possible.length > 2 ? "remaining" : "other"} treatment was ${rule.arms[open.indexOf(true)]}.`;
  }
  if (status === STATUS.none) return refusalOf(advice);
  const [name, didBest] = [rule.arms[arm], rule.bestArm === arm];
  if (status === STATUS.close && didBest && !usesCovariates(rule) && nothingEntered(advice)) {
    return `In the trial, ${name} did best on average. Enter this patient's values to see how sure that is for them.`;
  }
  const inDoubt = standing.failed ? "the rule, which another trial did not confirm," : "the unproven rule";
  const subject = standing.proven ? "the rule" : inDoubt;
  const closeCall = () => {
    if (usesCovariates(rule)) return `Too close to call: ${subject} ${firmness < 0.5 ? "cannot choose a treatment" : `leans to ${name}`} for this patient.`;
    if (didBest) return `Patients did best on ${name} on average, but that is less sure for patients like this one.`;
    return `Too close to call: the trial does not show that ${name} is the better choice here.`;
  };
  const choice = advice.ifAllowed === arm ? `The rule's choice, ${name}, may not apply.` : "The rule may not apply.";
  const sentences = {
    [STATUS.worse]: "Do not treat by this rule: it did worse in a trial than one treatment for everyone.",
    [STATUS.strange]: `${outsideTheTrial(advice)} ${choice}`,
    [STATUS.doubtful]: untilKnown(advice, subject),
    [STATUS.close]: closeCall(),
    [STATUS.disputed]: `A close call: ${subject} points to ${name}, but the expected outcomes favour ${rule.arms[advice.rival]}.`,
    [STATUS.unproven]: didBest
      ? `Patients did best on ${name} on average, with no clear sign that this one is an exception.`
      : `${sentence(subject)} points to ${name} for this patient.`,
    [STATUS.firm]: `The rule recommends ${name} for this patient.`,
  };
  return sentences[status];
}

// A contraindication that holds comes first, with its reason, however little else has been entered.
const prohibitions = ({ rule, ruledOut = [] }) =>
  ruledOut.map((conditions, arm) => (conditions.length ? `Do not give ${rule.arms[arm]}: ${listing(conditions)}. ` : "")).join("");

function toneOf({ rule, status, arm, firmness, blank, refusal, toFindOut, unreadable, possible }) {
  if (status === STATUS.worse || possible?.includes(false)) return "stop";
  if (status === STATUS.none) return refusal || blank || (toFindOut.length && !unreadable?.length) ? "plain" : "warning";
  const backed = status === STATUS.firm || (status === STATUS.unproven && rule.bestArm === arm);
  return backed && !Number.isNaN(firmness) ? "good" : "warning";
}

// A patient's own thresholds can settle only what turns on the benefit.
export const turnsOnBenefit = ({ status }) => [STATUS.close, STATUS.disputed, STATUS.unproven, STATUS.firm].includes(status);

function ownView(advice, costs) {
  if (!turnsOnBenefit(advice) || costs.every((cost, arm) => cost === advice.rule.costs[arm])) return undefined;
  const own = byOwnCosts(advice, costs);
  const [name, start] = [advice.rule.arms[own.arm], "For the benefit that this patient wants"];
  const said = own.unclear ? `${start}, it is too close to call, with ${name} slightly ahead.` : `${start}, the trial favours ${name}.`;
  return { ...own, said };
}

export const amountOf = ({ unit, value }, number) => {
  const singular = number === "1" ? unit.replace(/^(day|week|month|year|point|percentage point)s$/, "$1") : unit;
  return unit ? withUnit(number, singular) : `${number} in ${value}`;
};

function stability({ rule, patient, status, arm, firmness, unclear, strange }, { firm }) {
  if (Number.isNaN(firmness)) return "The rule's stability is not measured yet. Until it is, treat this answer as provisional.";
  if (nothingEntered({ rule, patient })) return "Nothing has been entered, so the intervals below allow for every kind of patient in the trial.";
  const rivals = rule.arms.length > 2 ? `another ${rule.doses ? "dose" : "treatment"}` : "either treatment";
  if (status === STATUS.close && unclear && firmness >= firm) return `For patients like this one, the trial leaves room for ${rivals} to be the better choice.`;
  if (!usesCovariates(rule) || strange || [STATUS.doubtful, STATUS.only].includes(status)) return "";
  const count = `The rule was rebuilt ${rule.refits.length} times, each without some of the trial's patients, and ${Math.round(firmness * rule.refits.length)} of those chose ${rule.arms[arm]}.`;
  return `${count} ${firmness < firm ? "That is too few to call." : "That shows that the rule is stable, not that it is right."}`;
}

function howSure({ standing, constants }, advice, own) {
  const { rule, status, arm } = advice;
  const costs = rule.costs.flatMap((cost, k) => (cost ? [`${amountOf(rule.outcomes[0].words, written(cost))} for ${rule.arms[k]}`] : []));
  const moved = `The trial's verdict was for the analyst's worthwhile benefit of ${listing(costs)}. It has not been tested for any other.`;
  return [
    element("h2", "How sure is this?"),
    own && element("p.check", moved, ` With the analyst's, the answer is: “${choiceOf(standing, advice)}”`),
    [...advice.warnings, ...(own ? [] : advice.dispute)].map((warning) => element("p.check", sentence(warning))),
    status === STATUS.worse && element("p", `For the record, the rule points to ${rule.arms[arm]}.`),
    element("p", [own ? "" : stability(advice, constants), ...standing.said].join(" ")),
  ];
}

// As many decimals as an interval's width supports, and one more if that would hide a sign.
function decimalsOf(bounds) {
  const decimals = clip(-Math.floor(Math.log10((bounds[2] - bounds[1]) / 5 || 1)), 0, 12);
  return decimals + Number(bounds.some((value) => value && !Number(value.toFixed(decimals))));
}

function writeBounds(bounds, decimals = decimalsOf(bounds)) {
  const write = (value) => (Number(value.toFixed(decimals)) + 0).toLocaleString("en", { minimumFractionDigits: decimals }).replace("-", "−");
  return [write(bounds[0]), `(95% interval ${write(bounds[1])} to ${write(bounds[2])})`];
}

// A rate's name has its unit already.
const unitAfter = ({ value, unit }) => (value.includes(" per ") ? "" : unit);

function difference(rule, { sign, words }, { benefit }, [arm, rival]) {
  const [estimate, low, high] = benefit(arm, rival);
  const bounds = estimate < 0 ? [-estimate, -high, -low] : [estimate, low, high];
  const directions = words.counted ? ["fewer", "more"] : ["lower", "higher"];
  const [against, along] = sign * estimate > 0 ? directions : directions.reverse();
  const [size, plain] = writeBounds(bounds);
  const [least, most] = bounds.slice(1).map((bound) => writeBounds([Math.abs(bound), 0, 0], decimalsOf(bounds))[0]);
  const interval = bounds[1] < 0 ? `(95% interval from ${least} ${against} to ${most} ${along}), so the difference is unclear` : plain;
  const arms = `on ${rule.arms[arm]} than on ${rule.arms[rival]}`;
  if (words.counted) return `About ${size} ${along} in 100 have ${words.counted} ${arms} ${interval}.`;
  return `${sentence(words.value)} is about ${unitAfter(words) ? amountOf(words, size) : size} ${along} ${arms} ${interval}.`;
}

// A card for each arm that is not ruled out. `draw` gives its words and its picture.
function cards({ rule, possible }, byArm, draw) {
  const card = (bounds, arm) => {
    const [said, interval, drawn] = draw(bounds, arm);
    return element("div", element("p", `On ${rule.arms[arm]}: `, element("strong", said), " ", element("span.small", interval)), drawn);
  };
  return element("div.arms", byArm.map((bounds, arm) => possible[arm] && card(bounds, arm)));
}

const outOf100 = (whom) => (bounds, arm) => {
  const [count, interval] = writeBounds(bounds, 0);
  return [`${count} of 100 ${whom}`, interval, picture("icons", arm, range(100).map((k) => element(k < Number(count) ? "span.had" : "span")))];
};

const onScale = (words, byArm) => (bounds, arm) => {
  const extent = byArm.flat();
  const [estimate, interval] = writeBounds(bounds, Math.max(...byArm.map(decimalsOf)));
  const drawn = picture("scale", arm, mark("interval", bounds.slice(1), extent), mark("point", bounds.slice(0, 1), extent));
  return [withUnit(estimate, unitAfter(words)), interval, drawn];
};

// The patient's own dose-response curve, and its numbers.
function byDose(advice, byArm, chosen, heading, decimals = Math.max(...byArm.map(decimalsOf))) {
  const write = (value) => writeBounds([value, value, value], decimals)[0];
  const row = ([estimate, low, high], arm) => [advice.rule.arms[arm] + (arm === chosen ? " (chosen)" : ""), write(estimate), `${write(low)} to ${write(high)}`];
  const rows = byArm.map(row).filter((_, arm) => advice.possible[arm]);
  return element("div.by-dose", doseCurve(advice, byArm, chosen, write), table([["Dose", sentence(heading), "95% interval"], ...rows]));
}

function worth({ rule }, [arm, rival], thresholds) {
  const needed = thresholds[arm] - thresholds[rival];
  const amount = amountOf(rule.outcomes[0].words, written(Math.abs(needed), 3));
  return needed !== 0 && ` To be worth giving, ${rule.arms[needed > 0 ? arm : rival]} must bring a benefit of ${amount} over ${rule.arms[needed > 0 ? rival : arm]}.`;
}

function whatToExpect(advice, own) {
  const { rule, patient, expected, possible, arm } = advice;
  const heading = element("h2", rule.outcomes.length > 1 ? "Benefits and harms" : "What to expect");
  if (advice.strange) return [heading, element("p", "The trial had no patients like this one, so no outcome can be estimated.")];
  const rival = advice.rival ?? possible.findIndex((isPossible, other) => isPossible && other !== arm);
  const pair = own ? [own.arm, own.rival] : rival >= 0 && [arm, rival];
  const curve = (byArm, ...rest) => byDose(advice, byArm, (own ?? advice).arm, ...rest);
  const counts = (byArm, whom) => (rule.doses ? curve(byArm, `of 100, how many ${whom}`, 0) : cards(advice, byArm, outOf100(whom)));
  const amounts = (byArm, words) => (rule.doses ? curve(byArm, [words.value, unitAfter(words)].filter(Boolean).join(", ")) : cards(advice, byArm, onScale(words, byArm)));
  const outcomes = rule.outcomes.map((outcome, k) => {
    const [{ words }, { outcomes: byArm, eventFree }] = [outcome, expected[k]];
    const lead = (bounds) => Math.sign(bounds[pair[0]][0] - bounds[pair[1]][0]);
    const curvesCross = eventFree && pair && lead(eventFree) !== lead(byArm);
    const overTime = "The numbers out of 100 favour one treatment, and the average time favours the other. The rule goes by the average time.";
    return element(
      "div.outcome",
      element("h3", sentence(words.counted || words.directed)),
      pair && element("p", difference(rule, outcome, expected[k], pair), k === 0 && worth(advice, pair, (own ?? rule).thresholds)),
      words.counted ? counts(byArm, `have ${words.counted}`) : amounts(byArm, words),
      eventFree && counts(eventFree, `are ${words.spared}`),
      (words.explanation || curvesCross) && element("p.small", words.explanation, curvesCross && ` ${overTime}`),
    );
  });
  const unknown = byNeed(rule.asked.filter((field) => isUnknown(field, patient)));
  const widened = unknown.length > 0 && ` Knowing ${titles(unknown)} would make them more exact.`;
  const whose = rule.asked.length ? "averages for patients like this one" : "the trial's averages";
  return [heading, outcomes, element("p.small", `These are ${whose}, not this person's own outcome.`, widened)];
}

function why(constants, advice, own) {
  const { of, rows } = explain(constants, advice.rule, advice);
  if (!rows.length) return [];
  const extent = rows.flatMap(({ ends }) => ends ?? []);
  const { unit, value } = advice.rule.outcomes[0].words;
  const notes = {
    score: "The numbers below start from an average trial patient, and add up to the rule's score. They have no unit, and are not a benefit or a probability. They explain the rule, not what causes the outcome.",
    benefit: `The rule is the same for everyone. The numbers below add up to this patient's expected benefit (${unit || value}).`,
  };
  const item = ({ name, said, arm, ends }) =>
    element("li", element("span", `${sentence(name)}: ${said}`), ends && picture("scale", arm, mark("zero", [0], extent), mark("bar", ends, extent)));
  return [element("h2", own ? "The rule's reasons, by the analyst's threshold" : "Why"), notes[of] && element("p.small", notes[of]), element("ul.reasons", rows.map(item))];
}

// `costs` are the worthwhile benefits by this patient's own view.
export function partsOf(description, advice, costs) {
  const own = ownView(advice, costs);
  const answer = element(`p.answer.${own ? "warning" : toneOf(advice)}`, prohibitions(advice), own?.said ?? choiceOf(description.standing, advice));
  answer.dataset.status = advice.status;
  if (advice.status === STATUS.none) {
    if (advice.refusal) return { answer, sure: !advice.toFindOut.length && element("p", advice.refusal) };
    const closed = advice.possible.includes(false) && advice.closed.map((warning) => element("p.check", warning));
    const { worse, said } = description.standing;
    return { answer, sure: [closed, element("p", worse && `${worse} `, said.join(" "))] };
  }
  const lines = turnsOnBenefit(advice) && relatedLines(advice, (own ?? advice).arm, (own ?? advice.rule).thresholds);
  return { answer, sure: [lines, howSure(description, advice, own)], expected: whatToExpect(advice, own), why: why(description.constants, advice, own) };
}
