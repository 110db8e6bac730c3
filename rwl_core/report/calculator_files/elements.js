// Builds the page's elements. All text goes in as text, never as markup.

let patterns = [];

export function guardTextBy({ directionControls, leftwardName }) {
  patterns = [directionControls, leftwardName].map((pattern) => new RegExp(pattern, "g"));
}

// As `wording.inert`: no name can change the order of the words around it.
export const inert = (text) => text.replace(patterns[0], "").replace(patterns[1], "$&\u200e");

// `kind` is a tag with any classes, such as "p.small". Children may be lists, and false ones are left out.
export function element(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  return fill(made, ...children);
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter(Boolean).map((child) => (typeof child === "string" ? inert(child) : child)));
  return parent;
}

// A name such as eGFR keeps its small letter.
export const sentence = (text) => (/^.\p{Lu}/u.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1));

// Makes a change, and scrolls so that the control in use stays under the finger.
export function inPlace(change) {
  const control = document.activeElement;
  const before = control.getBoundingClientRect().top;
  change();
  if (!control.isConnected) return;
  let scroller = control;
  while (scroller && !/auto|scroll/.test(getComputedStyle(scroller).overflowY)) scroller = scroller.parentElement;
  (scroller ?? window).scrollBy(0, control.getBoundingClientRect().top - before);
}

export const button = (label, onclick, kind = "button") => Object.assign(element(kind, label), { type: "button", onclick });

export function picture(kind, arm, ...children) {
  const made = element(`div.${kind}.arm-${arm % 6}`, ...children);
  made.setAttribute("aria-hidden", "true");
  return made;
}

// A mark that spans two values, or stands at one, on a scale that holds all of `extent`.
export function mark(kind, ends, extent) {
  const [low, high] = [Math.min(...extent), Math.max(...extent)];
  const percent = (value) => (100 * (value - low)) / (high - low || 1);
  const made = element(`span.${kind}`);
  made.style.left = `${percent(Math.min(...ends))}%`;
  if (ends.length > 1) made.style.width = `${Math.abs(percent(ends[1]) - percent(ends[0]))}%`;
  return made;
}

export function table([header, ...rows]) {
  const cells = (tag, row) => element("tr", row.map((cell) => element(tag, cell)));
  const wide = element("div.wide", element("table", element("thead", cells("th", header)), element("tbody", rows.map((row) => cells("td", row)))));
  return Object.assign(wide, { tabIndex: 0 });
}
