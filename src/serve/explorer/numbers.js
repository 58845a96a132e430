// Writes numbers. A bound is rounded outwards, so that what the page says stays true.

const MOST_DIGITS = 4;
const LEAST_DIGITS = 2;
const DOWN = -1;
const UP = 1;

/** JSON has no infinity, so the server sends null or the largest number. */
export const isBounded = (number) => number !== null && number < 1e300;

const magnitude = (number) => Math.floor(Math.log10(number));

function rounded(number, digits, way = 0) {
  if (!isBounded(number)) return "∞";
  if (Number.isInteger(number) && number < 1e5) return String(number);
  let near = Number(number.toPrecision(digits));
  if (way * (number - near) > 0) near += way * 10 ** (magnitude(number) - digits + 1);
  if (near < 1e-4 || near >= 1e5) return near.toExponential(digits - 1);
  return near < 10 ** digits ? near.toPrecision(digits) : near.toFixed(0);
}

export const roundedDown = (number) => rounded(number, MOST_DIGITS, DOWN);

export const roundedUp = (number) => rounded(number, MOST_DIGITS, UP);

/**
 * What is known of a score. That is one number if its bounds agree to four digits. Otherwise it is
 * both bounds, as far as the digit at which they part.
 */
export function knownDigits({ lower, upper }) {
  if (!isBounded(upper)) return isBounded(lower) ? [roundedDown(lower), "∞"] : ["∞"];
  if (lower.toPrecision(MOST_DIGITS) === upper.toPrecision(MOST_DIGITS)) {
    return [rounded(upper, MOST_DIGITS)];
  }
  const parting = magnitude(upper) - magnitude(upper - lower) + 1;
  const digits = Math.min(Math.max(parting, LEAST_DIGITS), MOST_DIGITS);
  return [rounded(lower, digits, DOWN), rounded(upper, digits, UP)];
}

export const percent = (share) => `${Number((100 * share).toPrecision(2))}%`;

export const grouped = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export const duration = (seconds) =>
  seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${seconds.toFixed(1)} s`;
