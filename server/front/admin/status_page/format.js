const number = (options) => new Intl.NumberFormat("en-US", options).format;

export const count = number({});
export const compact = number({ notation: "compact", maximumSignificantDigits: 3 });
export const cosine = number({ minimumFractionDigits: 3, maximumFractionDigits: 3 });
export const percent = number({ style: "percent", minimumFractionDigits: 1 });
export const roundPercent = number({ style: "percent", maximumFractionDigits: 2 });

const cents = number({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
const pennies = number({ maximumSignificantDigits: 3 });

// In the currency of the operator's prices, which the proxy does not know.
export const money = (amount) => (Math.abs(amount) < 1 ? pennies : cents)(amount);

export const dollars = (amount) => `${amount < 0 ? "-" : ""}$${money(Math.abs(amount))}`;

const UNITS = [["days", 172_800, 86_400], ["h", 3600, 3600], ["min", 60, 60], ["s", 1, 1]];

export function duration(seconds) {
  const [unit, , length] = UNITS.find(([, least]) => seconds >= least) ?? ["ms", 0, 0.001];
  return `${pennies(seconds / length)} ${unit}`;
}

// From YYYY-MM-DD.
export const day = (text) => new Date(text).toLocaleDateString([], { dateStyle: "medium", timeZone: "UTC" });

export const mebibytes = (bytes) => `${count(Math.round(bytes / 2 ** 20))} MiB`;

export function clock(time, { seconds = false } = {}) {
  return new Date(time).toLocaleTimeString([], {
    hourCycle: "h23",
    timeStyle: seconds ? "medium" : "short",
  });
}

export const date = (time) =>
  new Date(time).toLocaleString([], { hourCycle: "h23", dateStyle: "medium", timeStyle: "short" });
