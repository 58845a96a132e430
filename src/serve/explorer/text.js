// Keeps users' text as text: one escape for each place that a name can be written to.
// `visible` and `spreadsheet` follow the rules of src/text.rs.

/** What a terminal or a text renderer would act on instead of showing. */
const ACTIVE = /[\p{Cc}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu;
const SHORT_ESCAPES = { "\t": "\\t", "\n": "\\n", "\r": "\\r" };
const FORMULA = /^\p{White_Space}*[=+\-@]/u;
const NUMBER = /^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$/i;
/** A word that means only itself to a shell. */
const PLAIN_WORD = /^[\w.:/-]+$/;

const hex = (code, digits = 1) => code.toString(16).padStart(digits, "0");

/** Spells out control and direction characters, as in `\u{1b}`. */
export function visible(text) {
  const spell = (found) => SHORT_ESCAPES[found] ?? `\\u{${hex(found.charCodeAt(0))}}`;
  return text.replace(ACTIVE, spell);
}

/** A CSV cell that no spreadsheet runs: a would-be formula gets a leading apostrophe. */
export function spreadsheet(text) {
  const shown = visible(text);
  const cell = FORMULA.test(shown) && !NUMBER.test(shown) ? `'${shown}` : shown;
  return /[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** JSON that is safe to paste into a terminal. */
export function json(value) {
  return JSON.stringify(value).replace(ACTIVE, (found) => `\\u${hex(found.charCodeAt(0), 4)}`);
}

/** One word for bash or zsh. Control characters are given by their bytes, as in `$'\x0a'`. */
export function shell(text) {
  if (PLAIN_WORD.test(text)) return text;
  const spellByte = (byte) => `\\x${hex(byte, 2)}`;
  const bytes = (found) => Array.from(new TextEncoder().encode(found), spellByte).join("");
  const spell = (found) => `'$'${bytes(found)}''`;
  return `'${text.replaceAll("'", "'\\''").replace(ACTIVE, spell)}'`;
}
