// Evaluates a saved rule for one patient, as rwl_core/advice does. docs/rule-file.md has the format.
// A patient is an array with a number for each covariate, NaN where that is not known yet, and
// UNMEASURED where it is missing for good, as it was for some of the trial's patients.

const Z_95 = 1.959964;
const UNMEASURED = Infinity;
const [NUMBER, GAP] = [-1, -2];
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => sum(values) / values.length;
const dot = (first, second) => sum(first.map((value, k) => value * second[k]));
const clip = (value, low, high) => Math.min(Math.max(value, low), high);
const argmax = (values) => values.indexOf(Math.max(...values));
const range = (count) => [...Array(count).keys()];
const INVERSE_LINKS = {
  normal: (linear) => linear,
  logistic: (linear) => 1 / (1 + Math.exp(-linear)),
  poisson: (linear) => Math.exp(Math.min(linear, 300)),
};

function encode({ fill, source, level, centre, spread }, patient) {
  return source.map((index, j) => {
    const value = Number.isFinite(patient[index]) ? patient[index] : fill[index];
    const atLevel = patient[index] === UNMEASURED ? level[j] === GAP : level[j] >= 0 && value === level[j];
    return ((level[j] === NUMBER ? value : Number(atLevel)) - centre[j]) / spread[j];
  });
}

// The two knots about a position, each with its weight. Beyond the ends, a function is flat.
function neighbours(knots, position) {
  const below = clip(knots.filter((knot) => knot <= position).length - 1, 0, knots.length - 2);
  const gap = knots[below + 1] - knots[below];
  const part = gap > 0 ? clip((position - knots[below]) / gap, 0, 1) : Number(position >= knots[below]);
  return [[below, 1 - part], [below + 1, part]];
}

function surfaceAt({ constant, tables }, x) {
  const outputs = [...constant];
  for (const { axes, values } of tables) {
    let cells = [[0, 1]];
    for (const { columns, knots } of axes) {
      const near = neighbours(knots, sum(columns.map((column, k) => (k + 1) * x[column])));
      cells = cells.flatMap(([cell, weight]) => near.map(([k, w]) => [cell * knots.length + k, weight * w]));
    }
    for (const [cell, weight] of cells) {
      for (const k of outputs.keys()) outputs[k] += weight * values[cell * outputs.length + k];
    }
  }
  return outputs;
}

function gaussian({ columns, scales, warp }, x, centres) {
  const warped = (row) =>
    warp ? row.map((v, j) => sum(neighbours(warp.knots[j], v).map(([k, w]) => w * warp.values[j][k]))) : row;
  const own = warped(columns ? columns.map((column) => x[column]) : x);
  const distance = (centre) => dot(scales, warped(centre).map((value, j) => (value - own[j]) ** 2));
  return centres.map((centre) => Math.exp(-Math.min(distance(centre), 60)));
}

function score(rule, scorer, x) {
  const centres = scorer.centres?.map((row) => rule.centres[row]);
  const terms = {
    linear: () => scorer.terms.map((term) => term.reduce((all, j) => (j < 0 ? all : all * x[j]), 1)),
    polynomial: () => centres.map((centre) => (1 + dot(x, centre)) ** scorer.degree),
    gaussian: () => gaussian(scorer, x, centres),
    tables: () => surfaceAt(scorer.surface, x).map(INVERSE_LINKS[scorer.family]),
  };
  return scorer.intercept + dot(scorer.coef, terms[scorer.kind]());
}

// Each arm scores its worst contest, and the highest wins.
function winner(rule, byPair) {
  const worst = rule.arms.map(() => Infinity);
  const pairs = range(worst.length).flatMap((a) => range(worst.length).slice(a + 1).map((b) => [a, b]));
  for (const [k, [first, second]] of pairs.entries()) {
    worst[first] = Math.min(worst[first], -byPair[k]);
    worst[second] = Math.min(worst[second], byPair[k]);
  }
  return argmax(worst);
}

function choose(rule, patient) {
  const x = encode(rule.encoding, patient);
  return winner(rule, rule.contests.map(({ scorer }) => score(rule, scorer, x)));
}

// The unknowns whose values could change the arm: each alone, or else all of them together.
function decisiveUnknowns(rule, patient, arm) {
  const unknown = rule.asked.filter(({ used, index }) => used && Number.isNaN(patient[index]));
  const changes = (fields, guess) => {
    const filled = [...patient];
    for (const field of fields) filled[field.index] = guess(field);
    return choose(rule, filled) !== arm;
  };
  const alone = unknown.filter((field) => field.guesses.some((value) => changes([field], () => value)));
  if (alone.length || unknown.length < 2) return alone;
  const together = unknown[0].jointGuesses.some((_, k) => changes(unknown, (field) => field.jointGuesses[k]));
  return together ? unknown : [];
}

function refitScores(rule, x) {
  const each = rule.refits.map(({ scorers, sizes }) => scorers.map((one, k) => score(rule, one, x) / sizes[k]));
  return { each, average: each[0].map((_, k) => mean(each.map((scores) => scores[k]))) };
}

const crossProducts = (rows) => rows[0].map((_, a) => rows[0].map((_, b) => sum(rows.map((row) => row[a] * row[b]))));

const belongs = ({ column, cut, side }, x) => side * (x[column] - cut) >= 0;

// Each arm's outcome on the link's scale, and the covariance of those.
function modelled(rule, patient) {
  const { mean: surface, spread, findings } = rule.outlook;
  const arms = rule.arms.length;
  const flat = surfaceAt(spread, encode(rule.encoding, patient));
  const errors = range(flat.length / arms).map((k) => flat.slice(k * arms, (k + 1) * arms));
  const versions = rule.background.map((other) => {
    const filled = [...patient];
    for (const [k, { index }] of rule.asked.entries()) if (Number.isNaN(filled[index])) filled[index] = other[k];
    return encode(rule.encoding, filled);
  });
  const each = versions.map((x) => surfaceAt(surface, x));
  const doubts = (findings ?? []).map(({ group, pair, error }) => {
    const size = (error * Math.sqrt(mean(versions.map((x) => Number(belongs(group, x)))))) / 2;
    return range(arms).map((arm) => size * (Number(arm === pair[1]) - Number(arm === pair[0])));
  });
  const linear = range(arms).map((arm) => mean(each.map((one) => one[arm])));
  const unknown = each.map((one) => one.map((value, arm) => (value - linear[arm]) / Math.sqrt(each.length)));
  return { linear, covariance: crossProducts([...errors, ...unknown, ...doubts]) };
}

// The same, from the regression that the first format saved.
function regressed(rule, patient) {
  const { columns, curved, uses_score: usesScore, low, high, coef, covariance } = rule.outlook;
  const x = encode(rule.encoding, patient);
  const scores = usesScore ? refitScores(rule, x).average : [];
  const given = [...columns.map((j) => x[j]), ...curved.map((j) => x[j] ** 2), ...scores];
  const inputs = given.map((value, k) => clip(value, low[k], high[k]));
  const rows = rule.arms.map((_, arm) => {
    const later = range(rule.arms.length).slice(1).map((k) => Number(k === arm) - 1 / rule.arms.length);
    const own = inputs.slice(inputs.length - scores.length);
    return [1, ...inputs, ...later, ...later.flatMap((part) => own.map((value) => part * value))];
  });
  const between = (first, second) => dot(first, covariance.map((row) => dot(row, second)));
  return { linear: rows.map((row) => dot(row, coef)), covariance: rows.map((a) => rows.map((b) => between(a, b))) };
}

// Bounds are an estimate, and the low and high ends of its 95% interval.
function expect(rule, patient) {
  const { linear, covariance } = (rule.outlook.kind === "model" ? modelled : regressed)(rule, patient);
  const value = (at) => clip(rule.scale * INVERSE_LINKS[rule.outlook.family](at), ...rule.limits);
  const outcomes = linear.map((at, k) => [0, -Z_95, Z_95].map((z) => value(at + z * Math.sqrt(covariance[k][k]))));
  const lookUp = (table, at) => {
    const knots = table.map((_, k) => (rule.limits[1] * k) / (table.length - 1));
    return sum(neighbours(knots, at).map(([k, weight]) => weight * table[k]));
  };
  const eventFree = rule.outlook.event_free?.map((tables, arm) => tables.map((one, k) => lookUp(one, outcomes[arm][k])));
  const benefit = (arm, over) => {
    const [base, shared] = [covariance[over][over], covariance[arm][over]];
    const gap = Math.sqrt(Math.max(covariance[arm][arm] + base - 2 * shared, 1e-300));
    const along = clip((shared - base) / gap, -Math.sqrt(base), Math.sqrt(base));
    const across = Math.sqrt(Math.max(base - along ** 2, 0));
    const at = (cos, sin) => {
      const move = along * cos + across * sin;
      return rule.sign * (value(linear[arm] + move + gap * cos) - value(linear[over] + move));
    };
    const ellipse = range(24).map((k) => at(Z_95 * Math.cos((k * Math.PI) / 12), Z_95 * Math.sin((k * Math.PI) / 12)));
    return [at(0, 0), Math.min(at(0, 0), ...ellipse), Math.max(at(0, 0), ...ellipse)];
  };
  return { outcomes, eventFree, benefit };
}

// NaN for unknown, and null for what cannot be read. "1,200" could be either of two numbers.
function readValue({ missingCodes, gapped }, typed) {
  const text = typed.trim().replace("−", "-");
  if (text.toLowerCase() === "not measured") return gapped ? UNMEASURED : NaN;
  if (text === "" || missingCodes.includes(text)) return NaN;
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) || /^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) return null;
  const value = Number(text.replace(",", "."));
  if (missingCodes.some((code) => code !== "" && Number(code) === value)) return NaN;
  return Math.abs(value) < 1e100 ? value : null;
}

function isOutside({ limits, used }, value) {
  if (!limits || value === UNMEASURED) return false;
  const margin = used ? 0 : (limits[1] - limits[0]) / 4;
  return value < limits[0] - margin || value > limits[1] + margin;
}

// `typed` has the text for each covariate that the rule asks for.
function advise(rule, typed) {
  const values = rule.asked.map((field, k) => readValue(field, typed[k]));
  const unreadable = rule.asked.filter((_, k) => values[k] === null);
  const patient = rule.encoding.fill.map(() => NaN);
  for (const [k, { index }] of rule.asked.entries()) patient[index] = values[k];
  const used = rule.asked.filter((field) => field.used);
  const blank = used.length > 0 && used.every(({ index }) => Number.isNaN(patient[index]));
  if (unreadable.length || blank) return { status: "no recommendation", unreadable };

  const arm = choose(rule, patient);
  const x = encode(rule.encoding, patient);
  const offset = rule.spread.columns.map((j, k) => x[j] - rule.spread.centre[k]);
  const unusual = dot(offset, rule.spread.precision.map((row) => dot(row, offset))) > rule.spread.limit;
  const outside = rule.asked.filter((field) => isOutside(field, patient[field.index]));
  const { each, average } = refitScores(rule, x);
  const stretched = each.map((scores) => scores.map((one, k) => one + (rule.stretch - 1) * (one - average[k])));
  const firmness = mean(stretched.map((scores) => Number(winner(rule, scores) === arm)));
  const decisive = decisiveUnknowns(rule, patient, arm);
  const { outcomes, eventFree, benefit } = expect(rule, patient);
  const others = range(rule.arms.length).filter((other) => other !== arm);
  const margins = others.map((over) => benefit(arm, over).map((one) => one - rule.thresholds[arm] + rule.thresholds[over]));
  const spans = margins.some(([, low]) => low <= 0) && margins.every(([, , high]) => high >= 0);
  const doubts = {
    "rule did worse": rule.standing === "rule did worse",
    "outside the trial": outside.length > 0 || unusual,
    "depends on unknowns": decisive.length > 0,
    "too close to call": firmness < rule.firm || (spans && rule.outlook.kind === "model"),
    "expected outcomes disagree": margins.some(([estimate]) => estimate < 0),
  };
  const status = Object.keys(doubts).find((name) => doubts[name]) ?? rule.standing;
  const rival = others[argmax(margins.map(([estimate]) => -estimate))];
  const audited = rule.audited.filter((_, k) => {
    const { group, observed } = rule.outlook.findings[k];
    return belongs(group, x) || (observed !== null && Number.isNaN(patient[rule.encoding.source[group.column]]));
  });
  return { status, unreadable, patient, arm, rival, firmness, decisive, outside, unusual, audited, outcomes, eventFree, benefit };
}

globalThis.calculator = { advise, expect };
