// The fields. They read and write `entries`, which all of a regime's visits share.

import { amountOf } from "./answer.js";
import { button, element, fill, sentence } from "./elements.js";
import { FAR, isOutside, NOT_MEASURED, readEntry, readNumber, shown, withUnit, written } from "./entries.js";

// What settles the options, then the contraindications, then the rule's covariates: each column once.
export function fieldsOf(visit, rule) {
  const asked = [...(rule?.asked ?? [])].sort((first, second) => first.need - second.need);
  const isNeeded = ({ used }) => used || !asked.some((field) => field.used);
  const fields = new Map();
  for (const field of [...visit.keys, ...(rule?.never.fields ?? []), ...asked]) {
    const earlier = fields.get(field.name);
    // A contraindication can name a level that the trial excluded, so its levels are the ones to offer.
    const merged = earlier && { ...field, ...earlier, range: field.range, limits: field.limits };
    fields.set(field.name, merged ?? { ...field, optional: asked.includes(field) && !isNeeded(field) });
  }
  return [...fields.values()];
}

const option = (value, text) => Object.assign(element("option", text), { value });

function choice(field, entry, change) {
  const options = [option("", field.gapped ? "Not known yet" : "Unknown"), ...field.levels.map((level, k) => option(level, field.levelNames[k]))];
  if (field.gapped) options.push(option(NOT_MEASURED, "Not measured, and will not be"));
  // A value from another visit may be one that this decision's patients never had.
  if (!options.some(({ value }) => value === entry)) options.push(option(entry, entry));
  const input = Object.assign(element("select", options), { value: entry, onchange: () => change(input.value) });
  return { input, controls: input };
}

function numberField(constants, field, entry, change) {
  const [[ownUnit], other] = field.units;
  const inOther = other && entry.endsWith(` ${other[0]}`);
  const input = Object.assign(element("input"), { type: "text", autocomplete: "off", placeholder: field.gapped ? "Not known yet" : "Unknown" });
  if (field.limits[0] >= 0) input.inputMode = "decimal";
  const units = other && element("select.unit", option("", ownUnit || "as in the trial"), option(other[0], other[0]));
  const unmeasured = field.gapped && Object.assign(element("input"), { type: "checkbox", checked: entry === NOT_MEASURED });
  input.disabled = Boolean(unmeasured?.checked);
  input.value = input.disabled ? "" : entry.slice(0, inOther ? -other[0].length - 1 : undefined);
  if (units) {
    units.value = inOther ? other[0] : "";
    units.setAttribute("aria-label", `Unit of ${field.title}`);
  }
  const report = () => {
    input.disabled = Boolean(unmeasured?.checked);
    const isBare = readNumber(constants, input.value, []) !== null;
    change(input.disabled ? NOT_MEASURED : input.value + (units?.value && isBare ? ` ${units.value}` : ""));
  };
  for (const control of [input, units, unmeasured].filter(Boolean)) control.oninput = report;
  const below = unmeasured && element("label.small.unmeasured", unmeasured, `${sentence(field.title)} is not measured, and will not be`);
  return { input, units, controls: element("span.controls", input, units), below };
}

// What is wrong with an entry, if anything, or else the trial's range and any conversion.
function hint(constants, field, entry, unit) {
  const { raw, kind } = readEntry(constants, field, entry);
  const [[ownUnit], other] = field.units;
  if (kind === "unusable" && !field.levels.length) return [`Type a number, such as 1200 or 1.2${ownUnit ? `, in ${ownUnit}` : ""}.`, true];
  if (field.levels.length) return ["", false];
  const converted = Number.isFinite(raw) && readNumber(constants, entry, [field.units[0]]) === null ? ` Taken as ${shown(field, raw)}.` : "";
  const scores = field.scale.map(([, , said]) => said).join(", ");
  if (scores && !isOutside(field, raw)) return [`${scores}.${converted}`, false];
  if (field.index === undefined) return isOutside(field, raw, FAR) ? [`Check this value. Trial: ${field.range}.${converted}`, true] : [converted, false];
  const range = unit ? withUnit(field.limits.map((limit) => written(limit / other[1], 4)).join(" to "), unit) : field.range;
  return isOutside(field, raw) ? [`Outside the trial's ${range}.${converted}`, true] : [`Trial: ${range}.${converted}`, false];
}

export function fieldRow(constants, field, entries, id, changed) {
  const note = Object.assign(element("span.small"), { id: `${id}-note` });
  const describe = () => {
    const [said, isWrong] = hint(constants, field, entries.get(field.name), units?.value);
    fill(note, said).classList.toggle("wrong", isWrong);
    input.setAttribute("aria-invalid", isWrong);
  };
  const change = (entry) => {
    entries.set(field.name, entry);
    describe();
    changed();
  };
  const entry = entries.get(field.name) ?? "";
  const { input, units, controls, below } = field.levels.length ? choice(field, entry, change) : numberField(constants, field, entry, change);
  const unit = field.units.length === 1 && !field.levels.length && field.units[0][0];
  const label = Object.assign(element("label", sentence(field.title), unit && ` (${unit})`), { htmlFor: id });
  Object.assign(input, { id, name: field.name });
  input.setAttribute("aria-describedby", note.id);
  describe();
  return element("div.field", element("span", label, note), controls, below);
}

// A slider and a field for each arm that has a worthwhile benefit, or one for each unit of dose. They write to `costs`.
export function worthControls(constants, rule, costs, changed) {
  const control = (what, cost, now, apply) => {
    const said = `The least benefit for which this patient would take ${what}`;
    const step = 10 ** Math.floor(Math.log10(cost) - 1);
    const slider = Object.assign(element("input"), { type: "range", min: 0, max: 4 * cost, step, value: now });
    const input = Object.assign(element("input"), { type: "text", inputMode: "decimal", autocomplete: "off", value: now });
    const note = element("span.small.wrong");
    const set = (typed, source) => {
      const value = readNumber(constants, `${typed}`, []);
      const isUsable = value !== null && value >= 0 && Number.isFinite(value);
      apply(isUsable ? value : cost);
      for (const other of [slider, input]) if (other !== source) other.value = isUsable ? value : cost;
      fill(note, !isUsable && "Type a number that is 0 or more. Until then, the analyst's is used.");
      changed();
    };
    for (const source of [slider, input]) source.oninput = () => set(source.value, source);
    slider.setAttribute("aria-label", `Slider: worthwhile benefit of ${what}`);
    const { words } = rule.outcomes[0];
    const label = element("label.field", element("span", `${said} (${words.unit || words.value})`, note), input);
    return element("div.worth", label, slider, button(`Reset to ${amountOf(words, written(cost))}`, () => set(cost)));
  };
  const ofArm = (cost, arm) => cost > 0 && control(rule.arms[arm], cost, costs[arm], (value) => costs.splice(arm, 1, value));
  const perUnit = ({ price, amounts, unit }) => {
    const now = Number((price + (costs.at(-1) - rule.costs.at(-1)) / (amounts.at(-1) - amounts[0])).toPrecision(10));
    const at = (value) => rule.costs.map((cost, arm) => cost + (value - price) * (amounts[arm] - amounts[0]));
    return control(`each further ${unit || "unit of dose"}`, price, now, (value) => costs.splice(0, costs.length, ...at(value)));
  };
  return rule.costs.some(Boolean) && [element("h2", "What is worthwhile to this patient?"), rule.doses?.price ? perUnit(rule.doses) : rule.costs.map(ofArm)];
}
