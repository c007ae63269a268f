// The figures at the top of the page. Stats and History.Sample have the same shape for all they share.

import { drawChart } from "./chart.js";
import { find, html } from "./dom.js";
import * as format from "./format.js";
import { headlineUnit, hits, saved, showSavings, withoutCache } from "./savings.js";

const OUTCOMES = ["exact", "semantic", "shared", "miss", "audit", "bypass"];
// A rate over fewer requests than this is mostly noise, so quiet periods are joined.
const REQUESTS_PER_POINT = 20;

function fill(card, value, note, points, chartOptions) {
  find(`${card} .value`).textContent = value;
  find(`${card} .note`).textContent = note;
  drawChart(find(`${card} svg`), points, chartOptions);
}

function showSaved(stats, samples) {
  const { name, measure, show } = headlineUnit(stats);
  const total = measure(saved(stats));
  const without = withoutCache(stats, measure);
  const share = `${format.percent(without && total / without)} of ${show(without)} without a cache`;
  find("#saved h2").textContent = `${name} saved`;
  const points = samples.map((sample) => ({ time: sample.time, value: measure(saved(sample)) }));
  fill("#saved", show(total), share, points, { format: format.compact });
}

function hitRates(samples) {
  const points = [];
  let from = samples[0];
  for (const sample of samples) {
    const requests = sample.requests.total - from.requests.total;
    if (requests < REQUESTS_PER_POINT) continue;
    points.push({ time: sample.time, value: (hits(sample) - hits(from)) / requests });
    from = sample;
  }
  return points;
}

function showHitRate(stats, samples) {
  const total = stats.requests.total;
  const note = `${format.count(hits(stats))} of ${format.count(total)} requests`;
  const value = total ? format.percent(hits(stats) / total) : "–";
  fill("#hit-rate", value, note, hitRates(samples), { format: format.roundPercent, top: 1 });
}

const STANDINGS = {
  verified: ["verified", "good"],
  over_budget: ["over budget", "bad"],
  unverified: ["unverified", "warn"],
};

// What the standing rests on, and what to do about it.
function advice({ standing, reviews, reviews_wrong, reviews_to_settle, judge_too_weak }) {
  const sentences = {
    verified: "The evidence puts wrong hits within the budget.",
    over_budget: "The evidence puts wrong hits over the budget.",
    unverified: `About ${format.count(reviews_to_settle)} more marks would settle whether wrong hits are within the budget.`,
  };
  const marks = `Marked so far: ${format.count(reviews)}, of which ${format.count(reviews_wrong)} wrong.`;
  const blind = "The judge cannot tell these answers apart.";
  return [judge_too_weak && blind, sentences[standing], reviews && marks].filter(Boolean).join(" ");
}

function showWrong(stats, samples) {
  const wrong = stats.wrong_hits;
  const served = (totals) => totals.shadow?.semantic_hits ?? totals.requests.semantic;
  const measured = wrong.budget > 0 && served(stats) > 0;
  const idle = served(stats) ? "no budget" : "none served";
  const [text, tone] = measured ? STANDINGS[wrong.standing] : [idle, ""];
  const badge = { textContent: text, className: `badge ${tone}` };
  Object.assign(find("#wrong .badge"), badge);
  find("#review .standing").textContent = measured ? advice(wrong) : "";
  const interval = `${format.percent(wrong.low)} to ${format.percent(wrong.high)}`;
  const budget = wrong.budget
    ? `budget ${format.roundPercent(wrong.budget)}`
    : "A fixed threshold measures nothing";
  const points = samples
    .filter((sample) => measured && served(sample))
    .map(({ time, wrong_hits: { estimate, low, high } }) => ({ time, value: estimate, low, high }));
  fill(
    "#wrong",
    measured ? format.percent(wrong.estimate) : "–",
    measured ? `95% interval ${interval} · ${budget}` : budget,
    points,
    { format: format.roundPercent, limit: wrong.budget },
  );
}

function showOutcomes({ requests, cache, checks }) {
  const segment = (outcome) => {
    const element = html("span", { className: outcome });
    element.style.flexGrow = requests[outcome];
    return element;
  };
  const label = (outcome) =>
    html("li", { className: outcome }, `${outcome} `, html("b", {}, format.count(requests[outcome])));
  find("#outcomes .bar").replaceChildren(...OUTCOMES.filter((name) => requests[name]).map(segment));
  find("#outcomes .legend").replaceChildren(...OUTCOMES.map(label));
  const checked = checks
    ? `${format.count(checks.right)} of ${format.count(checks.right + checks.wrong)} checks passed · `
    : "";
  find("#outcomes .note").textContent =
    checked +
    `${format.count(cache.entries)} of ${format.count(cache.max_entries)} entries · ` +
    `${format.mebibytes(cache.bytes)} of ${format.mebibytes(cache.max_bytes)}`;
}

export function showFigures(stats, history) {
  const samples = history.samples.map((sample) => ({ ...sample, time: Date.parse(sample.at) }));
  find("#about").textContent = `${stats.version} · since ${format.date(stats.counted_since)}`;
  find("#shadow").hidden = !stats.shadow;
  showSaved(stats, samples);
  showSavings(stats);
  showHitRate(stats, samples);
  showWrong(stats, samples);
  showOutcomes(stats);
}
