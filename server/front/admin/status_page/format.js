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

export const mebibytes = (bytes) => `${count(Math.round(bytes / 2 ** 20))} MiB`;

export function clock(time, { seconds = false } = {}) {
  return new Date(time).toLocaleTimeString([], {
    hourCycle: "h23",
    timeStyle: seconds ? "medium" : "short",
  });
}

export const date = (time) =>
  new Date(time).toLocaleString([], { hourCycle: "h23", dateStyle: "medium", timeStyle: "short" });
