// Evaluates a saved rule for one patient, as rwl_core/rules does. docs/rule-file.md has the format.
// A patient is an array with a number for each covariate. NaN is a missing value, which means "not
// measured" if the trial had such patients. AWAITED is a value that is only not known yet.

export const AWAITED = Infinity;
const Z_95 = 1.959964;
const [NUMBER, GAP] = [-1, -2];
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;
const dot = (first, second) => first.reduce((total, value, k) => total + value * second[k], 0);
export const clip = (value, low, high) => Math.min(Math.max(value, low), high);
export const argmax = (values) => values.indexOf(Math.max(...values));
export const range = (count) => [...Array(count).keys()];
export const isUnknown = ({ index, gapped }, patient) => patient[index] === AWAITED || (Number.isNaN(patient[index]) && !gapped);
const INVERSE_LINKS = {
  normal: (linear) => linear,
  logistic: (linear) => 1 / (1 + Math.exp(-linear)),
  poisson: (linear) => Math.exp(Math.min(linear, 300)),
};

export function encode({ encoding: { fill, source, level, centre, spread }, asked }, patient) {
  return source.map((index, j) => {
    const value = Number.isFinite(patient[index]) ? patient[index] : fill[index];
    const inGap = Number.isNaN(patient[index]) && asked.some((field) => field.index === index && field.gapped);
    const atLevel = inGap ? level[j] === GAP : level[j] >= 0 && value === level[j];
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

function warp({ warp: maps }, row) {
  if (!maps) return row;
  return row.map((value, j) => sum(neighbours(maps.knots[j], value).map(([k, weight]) => weight * maps.values[j][k])));
}

// A kernel's centres are looked up and warped once, since an explanation scores thousands of patients.
const warpedCentres = new WeakMap();

function centresOf(rule, scorer) {
  if (!warpedCentres.has(scorer)) warpedCentres.set(scorer, scorer.centres.map((row) => warp(scorer, rule.centres[row])));
  return warpedCentres.get(scorer);
}

function gaussian(rule, scorer, x) {
  const own = warp(scorer, scorer.columns ? scorer.columns.map((column) => x[column]) : x);
  return centresOf(rule, scorer).map((centre) => {
    let distance = 0;
    for (let j = 0; j < own.length; j++) distance += scorer.scales[j] * (centre[j] - own[j]) * (centre[j] - own[j]);
    return Math.exp(-Math.min(distance, 60));
  });
}

export const holds = ({ column, cut, yes }, x) => x[column] >= cut === yes;

const TERMS = {
  linear: (_, { terms }, x) => terms.map((term) => term.reduce((all, j) => (j < 0 ? all : all * x[j]), 1)),
  polynomial: (rule, scorer, x) => centresOf(rule, scorer).map((centre) => (1 + dot(x, centre)) ** scorer.degree),
  gaussian,
  tables: (rule, { surface, family }, x) => surfaceAt(rule.surfaces[surface] ?? surface, x).map(INVERSE_LINKS[family]),
  questions: (_, { terms }, x) => terms.map((term) => Number(term.every((test) => holds(test, x)))),
};

export const score = (rule, scorer, x) => scorer.intercept + dot(scorer.coef, TERMS[scorer.kind](rule, scorer, x));

export const pairsOf = (arms) => range(arms).flatMap((first) => range(arms).slice(first + 1).map((second) => [first, second]));

// Each open arm scores its worst contest with another open arm, and the highest wins.
function worstScores(byPair, open) {
  const worst = open.map((isOpen) => (isOpen ? Infinity : -Infinity));
  for (const [k, [first, second]] of pairsOf(open.length).entries()) {
    if (open[second]) worst[first] = Math.min(worst[first], -byPair[k]);
    if (open[first]) worst[second] = Math.min(worst[second], byPair[k]);
  }
  return worst;
}

export function armScores(rule, patient, open) {
  const x = encode(rule, patient);
  return worstScores(rule.contests.map(({ scorer }) => score(rule, scorer, x)), open);
}

function refitScores(rule, x) {
  const each = rule.refits.map(({ scorers, sizes }) => scorers.map((scorer, k) => score(rule, scorer, x) / sizes[k]));
  return { each, average: rule.contests.map((_, k) => mean(each.map((scores) => scores[k]))) };
}

// The share of the refits that choose this arm, which is NaN while there are none.
export function firmnessOf(rule, x, arm, open) {
  const { each, average } = refitScores(rule, x);
  const stretched = each.map((scores) => scores.map((own, k) => own + (rule.stretch - 1) * (own - average[k])));
  return mean(stretched.map((scores) => Number(argmax(worstScores(scores, open)) === arm)));
}

export function isUnusual({ spread: { columns, centre, precision, limit } }, x) {
  const offset = columns.map((j, k) => x[j] - centre[k]);
  return dot(offset, precision.map((row) => dot(row, offset))) > limit;
}

const crossProducts = (rows) => rows[0].map((_, a) => rows[0].map((_, b) => sum(rows.map((row) => row[a] * row[b]))));

export const belongs = ({ column, cut, side }, x) => side * (x[column] - cut) >= 0;

// The patient with these fields' values taken from each background patient in turn.
export function withBackground(rule, patient, fields) {
  return (fields.length ? rule.background : [[]]).map((other) => {
    const filled = [...patient];
    for (const field of fields) filled[field.index] = other[rule.asked.indexOf(field)];
    return encode(rule, filled);
  });
}

// Each arm's outcome on the link's scale, and a function that gives the covariance of those.
function modelled(rule, { mean: surface, spread, findings }, patient) {
  const arms = rule.arms.length;
  const versions = withBackground(rule, patient, rule.asked.filter((field) => isUnknown(field, patient)));
  const each = versions.map((x) => surfaceAt(surface, x));
  const linear = range(arms).map((arm) => mean(each.map((version) => version[arm])));
  const covariance = () => {
    const flat = surfaceAt(spread, encode(rule, patient));
    const errors = range(flat.length / arms).map((k) => flat.slice(k * arms, (k + 1) * arms));
    const doubts = (findings ?? []).map(({ group, pair, error }) => {
      const size = (error * Math.sqrt(mean(versions.map((x) => Number(belongs(group, x)))))) / 2;
      return range(arms).map((arm) => size * (Number(arm === pair[1]) - Number(arm === pair[0])));
    });
    const unknown = each.map((version) => version.map((value, arm) => (value - linear[arm]) / Math.sqrt(each.length)));
    return crossProducts([...errors, ...unknown, ...doubts]);
  };
  return { linear, covariance };
}

// The same, from the regression that the first format saved.
function regressed(rule, outlook, patient) {
  const { columns, curved, uses_score: usesScore, low, high, coef, covariance } = outlook;
  const x = encode(rule, patient);
  const scores = usesScore ? refitScores(rule, x).average : [];
  const given = [...columns.map((j) => x[j]), ...curved.map((j) => x[j] ** 2), ...scores];
  const inputs = given.map((value, k) => clip(value, low[k], high[k]));
  const rows = rule.arms.map((_, arm) => {
    const later = range(rule.arms.length).slice(1).map((k) => Number(k === arm) - 1 / rule.arms.length);
    const own = inputs.slice(inputs.length - scores.length);
    return [1, ...inputs, ...later, ...later.flatMap((part) => own.map((value) => part * value))];
  });
  const between = (first, second) => dot(first, covariance.map((row) => dot(row, second)));
  return { linear: rows.map((row) => dot(row, coef)), covariance: () => rows.map((a) => rows.map((b) => between(a, b))) };
}

const onLinkScale = (rule, { outlook }, patient) => (outlook.kind === "model" ? modelled : regressed)(rule, outlook, patient);
const valueAt = ({ scale, outlook, limits }, linear) => clip(scale * INVERSE_LINKS[outlook.family](linear), ...limits);

// The first of the bounds that `expect` gives for a benefit, at much less cost.
export function estimatedBenefit(rule, outcome, patient, arm, over) {
  const { linear } = onLinkScale(rule, outcome, patient);
  return outcome.sign * (valueAt(outcome, linear[arm]) - valueAt(outcome, linear[over]));
}

// Bounds are an estimate, and the low and high ends of its 95% interval.
export function expect(rule, outcome, patient) {
  const modelledOutcome = onLinkScale(rule, outcome, patient);
  const [linear, covariance] = [modelledOutcome.linear, modelledOutcome.covariance()];
  const value = (at) => valueAt(outcome, at);
  const outcomes = linear.map((at, k) => [0, -Z_95, Z_95].map((z) => value(at + z * Math.sqrt(covariance[k][k]))));
  const lookUp = (table, at) => {
    const knots = table.map((_, k) => (outcome.limits[1] * k) / (table.length - 1));
    return sum(neighbours(knots, at).map(([k, weight]) => weight * table[k]));
  };
  const eventFree = outcome.outlook.event_free?.map((tables, arm) => tables.map((table, k) => lookUp(table, outcomes[arm][k])));
  const benefit = (arm, over) => {
    const [base, shared] = [covariance[over][over], covariance[arm][over]];
    const gap = Math.sqrt(Math.max(covariance[arm][arm] + base - 2 * shared, 1e-300));
    const along = clip((shared - base) / gap, -Math.sqrt(base), Math.sqrt(base));
    const across = Math.sqrt(Math.max(base - along ** 2, 0));
    const at = (cos, sin) => {
      const move = along * cos + across * sin;
      return outcome.sign * (value(linear[arm] + move + gap * cos) - value(linear[over] + move));
    };
    const ellipse = range(24).map((k) => at(Z_95 * Math.cos((k * Math.PI) / 12), Z_95 * Math.sin((k * Math.PI) / 12)));
    return [at(0, 0), Math.min(at(0, 0), ...ellipse), Math.max(at(0, 0), ...ellipse)];
  };
  return { outcomes, eventFree, benefit };
}
