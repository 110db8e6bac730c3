// The consultation as a whole: its visits, its screen and its printout.

import { advise, route } from "./advise.js";
import { partsOf, turnsOnBenefit } from "./answer.js";
import { button, element, fill, guardTextBy, inPlace, sentence, table } from "./elements.js";
import { readEntry, shown } from "./entries.js";
import { fieldRow, fieldsOf, worthControls } from "./form.js";

// What fits within the margins of both A4 and Letter, in pixels.
const SHEET_HEIGHT = 930;
const [LARGEST_TYPE, SMALLEST_TYPE] = [13, 6];

const lines = (text) => text.split("\n").map((line) => line.trim() && element("p", line));

// One patient: their `entries`, the `visit` on show, the visits that were `held`, and their own `costs`.
class Consultation {
  constructor(description, { entries = [], visit = 0, held = [], costs = {} }) {
    Object.assign(this, { description, entries: new Map(entries), visit, held: new Set(held), costs });
  }

  get saved() {
    return { entries: [...this.entries], visit: this.visit, held: [...this.held], costs: this.costs };
  }

  at(number) {
    const visit = this.description.visits[number];
    const { rule } = route(this.description.constants, visit, this.entries);
    const key = `${number}-${visit.decisions.indexOf(rule)}-${rule?.costs}`;
    this.costs[key] ??= [...(rule?.costs ?? [])];
    return { visit, rule, costs: this.costs[key], fields: fieldsOf(visit, rule) };
  }

  answerAt(number) {
    const { visit, costs } = this.at(number);
    const advice = advise(this.description, visit, this.entries);
    return { advice, ...partsOf(this.description, advice, costs) };
  }
}

const scopeOf = (rule) => rule && [...rule.never.sentences, rule.population].join(" ");

function visitTitle({ visits }, number, rule) {
  return visits.length > 1 && `Decision ${number + 1}${rule ? `: ${rule.arms.join(" or ")}?` : ""}`;
}

function entered({ constants }, field, entries) {
  const { raw, kind, typed } = readEntry(constants, field, entries.get(field.name));
  if (kind) return kind === "awaited" ? "unknown" : typed;
  const asTyped = field.units.length > 1 && entries.get(field.name).endsWith(field.units[1][0]);
  return `${shown(field, raw)}${asTyped ? ` (${entries.get(field.name)})` : ""}`;
}

// One sheet for the patient's notes, with every visit so far.
function printout(consultation) {
  const { description, entries } = consultation;
  const { evidence } = description;
  const visits = [...new Set([...consultation.held, consultation.visit])].sort().map((number) => {
    const [{ rule, fields }, { answer, sure, expected, why }] = [consultation.at(number), consultation.answerAt(number)];
    const title = visitTitle(description, number, rule);
    const inputs = fields.map((field) => element("li", `${sentence(field.title)}: `, element("strong", entered(description, field, entries))));
    return [title && element("h2.visit", title), element("ul.entered", inputs), answer, sure, expected, why, element("p.small", scopeOf(rule))];
  });
  return element(
    "div.consultation.printout",
    element("h1.title", description.title),
    element("div.small", lines(description.description)),
    element("p", `Printed ${new Date().toLocaleDateString("en-GB", { dateStyle: "long" })}. Patient: ${"_".repeat(24)} Clinician: ${"_".repeat(24)}`),
    description.alerts.map((alert) => element("p.check", alert)),
    visits,
    element("h2", "The trial"),
    element("p.small", [evidence.origin, evidence.verdict, evidence.source, evidence.use].join(" ")),
  );
}

// Puts the printout in the document, in the largest type at which it fits one page.
function layOut(consultation) {
  document.querySelector(".printout")?.remove();
  const sheet = document.body.appendChild(printout(consultation));
  for (let size = LARGEST_TYPE; size >= SMALLEST_TYPE; size -= 0.5) {
    sheet.style.fontSize = `${size}px`;
    if (sheet.offsetHeight <= SHEET_HEIGHT) break;
  }
  return sheet;
}

function download(consultation) {
  const sheet = layOut(consultation);
  const style = [...document.querySelectorAll("style")].find(({ textContent }) => textContent.includes(".printout"));
  const page = document.implementation.createHTMLDocument("One patient");
  const encoding = element("meta");
  encoding.setAttribute("charset", "utf-8");
  page.head.prepend(encoding, element("style", style.textContent));
  page.body.append(sheet);
  page.documentElement.lang = "en";
  sheet.classList.add("alone");
  const href = URL.createObjectURL(new Blob([`<!doctype html>${page.documentElement.outerHTML}`], { type: "text/html" }));
  Object.assign(element("a"), { href, download: "patient.html" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function theTrial({ evidence }, population) {
  const said = [evidence.origin, evidence.verdict].map((text) => element("p", text));
  const notes = [...evidence.notes, evidence.source].map((text) => element("p.small", text));
  return [population, element("details", element("summary", "The trial and its statistics"), said, evidence.tables.map(table), notes)];
}

// The visit on show. Only the fields that come or go are redrawn, so that typing is never disturbed.
function screenOf(consultation, actions) {
  const { description, entries, visit: number } = consultation;
  const { constants, visits } = description;
  const [heading, needed, optional, worth, population] = ["div", "div", "div", "div", "p.small"].map((kind) => element(kind));
  const places = { answer: element("div.in-view"), sure: element("div"), expected: element("div"), why: element("div") };
  places.answer.setAttribute("role", "status");
  let drawnFor = null;

  function drawFields({ visit, rule, fields, costs }) {
    const focused = document.activeElement?.id;
    const row = (field) => fieldRow(constants, field, entries, `field-${fields.indexOf(field)}`, changed);
    const further = fields.filter((field) => field.optional);
    const fold = element("details", element("summary", `${further.length} optional question${further.length > 1 ? "s" : ""}, for better estimates`), further.map(row));
    fold.open = further.some(({ name }) => entries.get(name));
    const title = visitTitle(description, number, rule ?? (visit.decisions.length === 1 ? visit.decisions[0] : undefined));
    fill(heading, title && element("h2.visit", title));
    fill(needed, fields.filter((field) => !field.optional).map(row));
    fill(optional, further.length > 0 && fold);
    fill(worth, rule && worthControls(constants, rule, costs, changed));
    fill(population, scopeOf(rule));
    if (focused) document.getElementById(focused)?.focus();
  }

  function draw() {
    // Cleared first, so that no failure can leave an earlier answer standing.
    for (const place of Object.values(places)) fill(place);
    const now = consultation.at(number);
    if (now.rule !== drawnFor) drawFields(now);
    drawnFor = now.rule;
    const parts = consultation.answerAt(number);
    for (const [name, place] of Object.entries(places)) fill(place, parts[name]);
    worth.hidden = !turnsOnBenefit(parts.advice);
  }

  function changed() {
    consultation.held.add(number);
    inPlace(draw);
    actions.report();
  }

  const tab = (_, other) => {
    const made = button(`Decision ${other + 1}`, () => actions.open(other));
    made.setAttribute("aria-current", other === number);
    return made;
  };
  const buttons = [
    number + 1 < visits.length && button(`Go on to decision ${number + 2}`, () => actions.open(number + 1)),
    button("Print", () => print()),
    button("Download a page to print", () => download(consultation)),
    button("Clear for the next patient", actions.clear),
  ];
  const { answer, sure, expected, why } = places;
  const body = [visits.length > 1 && element("div.tabs", visits.map(tab)), heading, needed, answer, optional, sure, expected, worth, why];
  return { draw, parts: [body, element("div.buttons", buttons), theTrial(description, population)] };
}

// Holds consultations in `root`, starting from a `saved` one. `onChange` is given each new
// state of it, with the position of the decision that is on show.
export function mount(root, description, { saved = {}, onChange = () => {}, titleTag = "h1" } = {}) {
  guardTextBy(description.constants);
  let consultation = new Consultation(description, saved);

  function show() {
    const { draw, parts } = screenOf(consultation, actions);
    const alerts = description.alerts.map((alert) => element("p.check.small", alert));
    const head = [element(`${titleTag}.title`, description.title), element("div.small", lines(description.description)), alerts];
    fill(root, element("div.consultation", head, parts, element("p.small", description.evidence.use)));
    draw();
  }

  function restart() {
    show();
    root.querySelector(".field :is(input, select)")?.focus({ preventScroll: true });
    if (root.getBoundingClientRect().top < 0) root.firstChild.scrollIntoView();
    actions.report();
  }

  const actions = {
    report() {
      const at = description.visits.flatMap(({ decisions }) => decisions).indexOf(consultation.at(consultation.visit).rule);
      onChange(consultation.saved, at < 0 ? null : at);
    },
    open(number) {
      consultation.visit = number;
      restart();
    },
    clear() {
      consultation = new Consultation(description, {});
      restart();
    },
  };
  window.onbeforeprint = () => root.isConnected && layOut(consultation);
  window.onafterprint = () => document.querySelector(".printout")?.remove();
  show();
}
