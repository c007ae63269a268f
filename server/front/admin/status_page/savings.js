// What the traffic would have cost without the cache, and what it did cost.

import { find, html } from "./dom.js";
import * as format from "./format.js";

const tokens = (amount) => amount.input_tokens + amount.output_tokens;
const money = (amount) => amount.money + (amount.list_money ?? 0);

// These take Stats, or a History.Sample.
export const saved = (totals) => totals.shadow?.saved ?? totals.net_saved;

export function hits({ shadow, requests }) {
  if (shadow) return shadow.exact_hits + shadow.semantic_hits;
  return requests.exact + requests.semantic + requests.shared;
}

// `measure` is a function of an Amount.
export const withoutCache = (stats, measure) => measure(stats.spent) + measure(stats.saved);

// Money, unless that would leave out most of the traffic.
export function headlineUnit(stats) {
  const unpriced = withoutCache(stats, (amount) => amount.unpriced_tokens ?? 0);
  if (2 * unpriced >= withoutCache(stats, tokens)) {
    return { name: "Tokens", measure: tokens, show: format.compact };
  }
  return { name: "Money", measure: money, show: moneyFormat(stats) };
}

// The currency of the operator's prices is not known.
const moneyFormat = (stats) => (stats.has_operator_prices ? format.money : format.dollars);

function caveats(stats) {
  const all = (field) => withoutCache(stats, (amount) => amount[field] ?? 0);
  const unpriced = all("unpriced_tokens") / withoutCache(stats, tokens);
  const listed = `providers’ list prices in US dollars, read on ${format.day(stats.list_prices_date)} or later`;
  const usesList = all("list_money") > 0;
  const uncounted = format.count(stats.unmetered_requests);
  return [
    "These cover all traffic, including what bypassed the cache.",
    usesList && !stats.has_operator_prices && `Money is estimated at ${listed}; set --price to use your own.`,
    stats.has_operator_prices && `Money is at your prices${usesList ? `, and for other models at ${listed}` : ""}.`,
    unpriced > 0 && `${format.percent(unpriced)} of the tokens have no price, and are left out of the money.`,
    stats.unmetered_requests > 0 && `Forwarded calls that reported no usage, and are left out: ${uncounted}.`,
  ].filter(Boolean);
}

export function showSavings(stats) {
  const priced = withoutCache(stats, money) > 0;
  const item = (label, value, note) =>
    html("div", {}, html("dt", {}, label), html("dd", {}, html("b", {}, value), note));
  const amount = (label, of) => {
    const count = `${format.compact(of(tokens))} tokens`;
    return priced ? item(label, moneyFormat(stats)(of(money)), count) : item(label, count, "");
  };
  const seconds = (stats.shadow ?? stats).seconds_saved;
  const each = hits(stats) ? `${format.duration(seconds / hits(stats))} a hit` : "";
  find("#savings dl").replaceChildren(
    amount("Without the cache", (measure) => withoutCache(stats, measure)),
    amount("With it", (measure) => withoutCache(stats, measure) - measure(saved(stats))),
    amount("Saved", (measure) => measure(saved(stats))),
    item("Waiting saved", format.duration(seconds), each),
  );
  find("#savings .note").textContent = caveats(stats).join(" ");
}
