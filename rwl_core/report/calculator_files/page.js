// Reads the form and writes the answer. All text goes in as text, never as markup.

function setUp(described) {
  const { advise, expect } = globalThis.calculator;
  const rule = JSON.parse(described.textContent);
  const own = (id, rest = "") => document.getElementById(id + described.dataset.own + rest);
  const form = own("patient");
  const inputOf = ({ index }) => own("field", `-${index}`);
  const isUnmeasured = ({ index }) => Boolean(own("unmeasured", `-${index}`)?.checked);
  const entry = (field) => (isUnmeasured(field) ? "not measured" : inputOf(field).value);

  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
  }
  const paragraph = (text) => element("p", "", text);
  const titles = (fields) => new Intl.ListFormat("en-GB").format(fields.map(({ title }) => title));

  // With as many decimals as the interval's width supports.
  function writer([, low, high]) {
    const decimals = Math.min(Math.max(0, -Math.floor(Math.log10((high - low) / 5 || 1))), 12);
    const format = new Intl.NumberFormat("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
    return (value) => format.format(Number(value.toFixed(decimals)) + 0).replace("-", "−");
  }
  const unitOf = (text) => (text === "1" ? rule.words.unit.replace(/^(day|week|month|year|point)s$/, "$1") : rule.words.unit);
  const amount = (text) => (rule.words.unit ? `${text} ${unitOf(text)}` : `${text} in ${rule.words.value}`);

  const onArm = (arm, said, low, high) =>
    element("p", "", element("strong", "", `On ${rule.arms[arm]}, `), `${said} (range ${low} to ${high}).`);

  function outcome(bounds, arm) {
    const [estimate, low, high] = bounds.map(writer(bounds));
    const unit = rule.words.value.includes(" per ") ? "" : rule.words.unit;
    return onArm(arm, `${rule.words.value} is about ${estimate} ${unit}`.trim(), low, high);
  }

  function outOf100(counts, whom) {
    const cards = counts.map((bounds, arm) => {
      const [estimate, low, high] = bounds.map((value) => value.toFixed(0));
      const marks = [...Array(100).keys()].map((k) => element("span", k < Number(estimate) ? "had" : ""));
      const icons = element("div", "icons", ...marks);
      icons.setAttribute("aria-hidden", "true");
      return element("div", "", onArm(arm, `about ${estimate} of 100 ${whom}`, low, high), icons);
    });
    return element("div", "arms", ...cards);
  }

  // How far each known value moves the benefit from what it would be if that were unknown.
  function reasons(patient, ahead, behind, estimate, write) {
    const steps = rule.asked
      .filter(({ index }) => !Number.isNaN(patient[index]))
      .map((field) => {
        const without = patient.map((value, index) => (index === field.index ? NaN : value));
        return [field, estimate - expect(rule, without).benefit(ahead, behind)[0]];
      })
      .filter(([, step]) => /[1-9]/.test(write(step)))
      .sort(([, first], [, second]) => Math.abs(second) - Math.abs(first));
    const items = steps.slice(0, 5).map(([field, step]) => {
      const input = inputOf(field);
      const unit = Number.isFinite(patient[field.index]) ? field.unit : "";
      const value = field.limits ? `${entry(field).trim()} ${unit}`.trim() : input.selectedOptions[0].text;
      return element("li", "", `${field.title}, ${value}: ${step > 0 ? "raises" : "lowers"} it by ${amount(write(Math.abs(step)))}`);
    });
    return items.length ? [element("h2", "", "What drove the benefit"), element("ul", "", ...items)] : [];
  }

  function details({ patient, arm, rival, outcomes, eventFree, benefit }) {
    const [ahead, behind] = benefit(arm, rival)[0] >= 0 ? [arm, rival] : [rival, arm];
    const bounds = benefit(ahead, behind);
    const write = writer(bounds);
    const [estimate, low, high] = bounds.map(write);
    const needed = rule.thresholds[ahead] - rule.thresholds[behind];
    const unknown = rule.asked.filter(({ index }) => Number.isNaN(patient[index]));
    const said = `The benefit of ${rule.arms[ahead]} over ${rule.arms[behind]} is about ${amount(estimate)} (range ${low} to ${high}).`;
    const cost = amount(Number(Math.abs(needed).toPrecision(3)));
    const worth = needed > 0 ? ` To be worth giving, it must be ${cost}.` : ` The other arm costs ${cost} more as well.`;
    const widened = unknown.length ? ` They are wider because of what is unknown: ${titles(unknown)}.` : "";
    return [
      element("h2", "", "What to expect for patients like this one"),
      element("p", "", element("strong", "", said), needed ? worth : ""),
      ...(rule.words.counted ? [outOf100(outcomes, `have ${rule.words.counted}`)] : outcomes.map(outcome)),
      ...(eventFree ? [outOf100(eventFree, `are ${rule.words.spared}`), element("p", "small", rule.words.shares)] : []),
      element("p", "small", `These are averages, not this person's own outcome. Ranges are 95% intervals.${widened}`),
      ...reasons(patient, ahead, behind, bounds[0], write),
    ];
  }

  function answer({ status, patient, arm, firmness, decisive, outside, unusual, audited }) {
    const warnings = outside.map(({ title, range }) => `The value of ${title} is outside what the trial saw (${range}).`);
    if (unusual && !outside.length) warnings.push("This combination of values is unlike nearly all the trial's.");
    if (decisive.length) warnings.push(`Find out ${titles(decisive)}, which could change the recommendation.`);
    const unknown = rule.asked.filter(({ used, index }) => used && Number.isNaN(patient[index]));
    if (status === "too close to call" && unknown.length) warnings.push(`Knowing ${titles(unknown)} may settle it.`);
    warnings.push(...new Set(audited));
    const headline = element("p", "headline", rule.headlines[status][arm][Number(firmness < 0.5)]);
    const tone = rule.confident[status][arm] ? "good" : "warning";
    return element("div", `box ${tone}`, headline, ...warnings.map((text) => element("p", "", element("strong", "", text))));
  }

  function update() {
    const [above, below] = ["answer", "details"].map((id) => own(id));
    // Cleared first, so that no failure can leave an earlier patient's answer standing.
    above.replaceChildren();
    below.replaceChildren();
    for (const field of rule.asked) inputOf(field).disabled = isUnmeasured(field);
    const typed = rule.asked.map(entry);
    const advice = advise(rule, typed);
    for (const field of rule.asked) inputOf(field).setAttribute("aria-invalid", advice.unreadable.includes(field));
    if (advice.unreadable.length) {
      const help = `Cannot read ${titles(advice.unreadable)}. Type a plain number, such as 1200 or 1.2, or leave it empty.`;
      above.append(element("div", "box warning", element("p", "headline", "Nothing is recommended."), paragraph(help)));
    } else if (advice.status === "no recommendation" || (typed.length && typed.every((text) => !text.trim()))) {
      const needed = titles(rule.asked.filter(({ used }) => used)) || "the patient";
      above.append(element("div", "box", paragraph(`Enter what you know of ${needed}. Nothing is recommended until then.`)));
    } else {
      above.append(answer(advice));
      if (!advice.outside.length && !advice.unusual) below.append(...details(advice));
    }
  }

  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => setTimeout(update));
  own("print").addEventListener("click", () => print());
  addEventListener("pageshow", update);
  update();
}

document.querySelectorAll("script[data-own]").forEach(setUp);
