// Numbers as people read them.

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const rounded = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const exact = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

export function number(value) {
  if (!Number.isFinite(value)) return "–";
  return (Math.abs(value) >= 100 ? whole : rounded).format(value);
}

export const brief = (value) => compact.format(value);

export const seconds = (value) => (Number.isFinite(value) ? `${number(value)} s` : "–");

/** A time on the run's clock, which must not be rounded to three digits. */
export const moment = (value) => `${exact.format(value)} s`;

export const metres = (value) => (value >= 10_000 ? `${number(value / 1000)} km` : `${number(value)} m`);

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const shorten = (name, most = 14) =>
  [...name].length > most ? `${[...name].slice(0, most - 1).join("")}…` : name;
