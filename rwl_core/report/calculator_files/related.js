// What is particular to doses and to factors: the patient's own curve, and a line for each factor.

import { element, sentence } from "./elements.js";
import { listing } from "./entries.js";
import { argmax, range } from "./evaluate.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 170, 46, 400, 10, 135];

function drawn(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

// An outcome at each dose that is not ruled out, with its 95% band. The `chosen` dose is ringed.
export function doseCurve({ rule: { doses }, possible }, byArm, chosen, write) {
  const arms = range(byArm.length).filter((arm) => possible[arm]);
  const extent = arms.flatMap((arm) => byArm[arm]);
  const [low, high] = [Math.min(...extent), Math.max(...extent)];
  const x = (arm) => LEFT + 10 + ((RIGHT - LEFT - 10) * (doses.places[arm] - doses.places[0])) / (doses.places.at(-1) - doses.places[0]);
  const y = (value) => BOTTOM - 6 - ((BOTTOM - TOP - 6) * (value - low)) / (high - low || 1);
  const points = (end) => arms.map((arm) => `${x(arm)},${y(byArm[arm][end])}`);
  const label = (at, height, text, anchor) => drawn("text", { x: at, y: height, "text-anchor": anchor }, text);
  return drawn(
    "svg",
    { class: "dose-curve", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" },
    drawn("polyline", { class: "axes", points: `${LEFT},${TOP} ${LEFT},${BOTTOM} ${RIGHT},${BOTTOM}` }),
    drawn("polygon", { class: "band", points: [...points(2), ...points(1).reverse()].join(" ") }),
    drawn("polyline", { class: "line", points: points(0).join(" ") }),
    arms.map((arm) => drawn("circle", { class: arm === chosen ? "chosen" : "dose", cx: x(arm), cy: y(byArm[arm][0]), r: arm === chosen ? 6 : 3 })),
    arms.map((arm) => label(x(arm), BOTTOM + 14, doses.ticks[arm], "middle")),
    [low, (low + high) / 2, high].map((value) => label(LEFT - 4, y(value) + 4, write(value), "end")),
    label((LEFT + RIGHT) / 2, HEIGHT - 4, doses.axis, "middle"),
  );
}

// An arm's benefit over another with its bounds, less what it must bring to be worth giving.
const netOf = ({ expected }, thresholds, arm) => (over) => expected[0].benefit(arm, over).map((bound) => bound - thresholds[arm] + thresholds[over]);

function doseLines(advice, arm, net) {
  const { rule, open } = advice;
  const others = range(open.length).filter((other) => other !== arm && open[other]);
  const [beaten, alike] = [true, false].map((clear) => listing(others.filter((other) => net(other)[1] > 0 === clear).map((other) => rule.arms[other])));
  const name = rule.arms[arm];
  return [beaten && `For patients like this one, ${name} is a clearly better choice than ${beaten}.`, alike && `The trial does not clearly put ${name} ahead of ${alike}.`];
}

// Each factor's level is set against its best alternative, with the other factors as they are.
function factorLines({ rule: { factors }, open }, arm, net) {
  return factors.map((factor) => {
    const differsHere = (other) => factors.every((each) => (each.levels[other] !== each.levels[arm]) === (each === factor));
    const rivals = range(open.length).filter((other) => open[other] && differsHere(other));
    const start = `${sentence(factor.title)}: ${factor.levels[arm]}`;
    if (!rivals.length) return `${start} is the only choice that is allowed.`;
    const unclear = rivals.filter((other) => net(other)[1] <= 0);
    if (!unclear.length) return `${start} is clearly the better choice for patients like this one.`;
    return `${start}, but it is too close to call against ${factor.levels[unclear[argmax(unclear.map((other) => -net(other)[0]))]]}.`;
  });
}

export function relatedLines(advice, arm, thresholds) {
  const { doses, factors } = advice.rule;
  const lines = (doses ? doseLines : factorLines)(advice, arm, netOf(advice, thresholds, arm));
  const priced = thresholds.some(Boolean) && element("p.small", "These comparisons allow for the benefit that each must bring to be worth giving.");
  const listed = element("ul.related", lines.map((line) => line && element("li", line)));
  return (doses || factors.length > 0) && [element("h2", doses ? "Against the other doses" : "Each treatment"), listed, priced];
}
