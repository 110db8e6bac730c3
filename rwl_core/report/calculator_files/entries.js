// Reads what was typed or chosen for a covariate, as rwl_core/advice/entries.py reads a file's cell.

export const NOT_MEASURED = "not measured";
// A share of a covariate's range, as in rwl_core/trial/covariates.py.
export const FAR = 0.25;
const LARGEST_NUMBER = 1e100;

// Normalising alone would turn 10³ into 103.
const plainText = (text) =>
  text.replace(/([0-9])([⁰¹²³⁴-⁹⁻])/g, "$1^$2").normalize("NFKC").replaceAll("−", "-").replaceAll("\u200b", "").trim().replace(/\s+/g, " ").toLowerCase();

// The number in the trial's unit, or null. Either decimal mark will do, but "1,200" could be two numbers.
export function readNumber({ numberPattern }, typed, units) {
  const [text, pattern] = [plainText(typed), new RegExp(`^(?:${numberPattern})$`)];
  for (const [unit, factor] of [["", 1], ...units]) {
    const ending = plainText(unit);
    if (!text.endsWith(ending)) continue;
    const digits = text.slice(0, text.length - ending.length).trim();
    const swapped = digits.replace(/[,.]/g, (mark) => (mark === "," ? "." : ","));
    const valid = [...new Set([digits, swapped])].filter((spelling) => pattern.test(spelling));
    if (valid.length === 1 || (valid.length && !digits.includes(","))) {
      const number = Number(valid[0].replace(/[, '’]/g, ""));
      return factor === 1 ? number : Number((factor * number).toPrecision(12));
    }
  }
  return null;
}

// `raw` is NaN unless there is a value. Then `kind` says why: "awaited", "unmeasured", "missing" or "unusable".
export function readEntry(constants, field, typed = "") {
  const text = plainText(typed);
  const none = (kind) => ({ raw: NaN, kind, typed: typed.trim() });
  const level = field.isCategory ? field.levels.map(plainText).indexOf(text) : -1;
  if (level >= 0) return { raw: level };
  const scored = field.scale.find(([, words]) => plainText(words) === text);
  if (scored) return { raw: scored[0] };
  if (text === NOT_MEASURED) return none("unmeasured");
  if (field.missingCodes.map(plainText).includes(text) && text) return none("missing");
  if (!text || constants.unknownWords.includes(text)) return none("awaited");
  if (constants.missingWords.includes(text)) return none("missing");
  const raw = field.isCategory ? null : readNumber(constants, typed, field.units);
  if (raw === null || !(Math.abs(raw) <= LARGEST_NUMBER)) return none("unusable");
  return field.missingCodes.some((code) => code !== "" && Number(code) === raw) ? none("missing") : { raw };
}

export function isOutside({ isCategory, levels, limits }, raw, slack = 0) {
  if (isCategory || !Number.isFinite(raw)) return false;
  const margin = slack * (limits[1] - limits[0]);
  return levels.length ? !levels.map(Number).includes(raw) : raw < limits[0] - margin || raw > limits[1] + margin;
}

export const withUnit = (amount, unit) => `${amount}${["", "%"].includes(unit) || unit.startsWith("% ") ? "" : " "}${unit}`;

export const written = (value, digits = 6) =>
  (Number(Math.abs(value) >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits)) + 0).toLocaleString("en", { maximumFractionDigits: 20 });

// A raw value in a sentence.
export function shown(field, raw) {
  if (!Number.isFinite(raw)) return Number.isNaN(raw) && field.gapped ? NOT_MEASURED : "unknown";
  const level = field.isCategory ? raw : field.levels.map(Number).indexOf(raw);
  const isNamed = level >= 0 && (field.isCategory || Number(field.levelNames[level]) !== raw);
  if (isNamed) return field.levelNames[level];
  return field.scale.find(([number]) => number === raw)?.[2] ?? withUnit(written(raw), field.units[0][0]);
}

// "a, b and c", cut short after six.
export function listing(items) {
  const words = items.length > 6 ? [...items.slice(0, 6), `${items.length - 6} more`] : items;
  return [words.slice(0, -1).join(", "), ...words.slice(-1)].filter(Boolean).join(" and ");
}

export const titles = (fields) => listing(fields.map(({ title }) => title));
