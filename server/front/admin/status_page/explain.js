// The box that says what a prompt would get, and why.

import { call } from "./api.js";
import { find, html } from "./dom.js";
import * as format from "./format.js";
import { quote } from "./quote.js";

const NEIGHBOURS_SHOWN = 5;

function isRequestBody(text) {
  try {
    return typeof JSON.parse(text).model === "string";
  } catch {
    return false;
  }
}

function requestFrom(form) {
  const field = Object.fromEntries(new FormData(form));
  const messages = [{ role: "user", content: field.prompt }];
  if (field.system) messages.unshift({ role: "system", content: field.system });
  return {
    request: {
      model: field.model,
      messages,
      controls: { namespace: field.namespace },
      extra_json: field.extra,
    },
    request_json: isRequestBody(field.prompt) ? field.prompt : "",
    caller: { tenant: field.tenant, credential: field.credential },
  };
}

function facts(explanation, asked) {
  const { candidate, similarity, risk, guard, price, cost_bound } = explanation;
  const { unmatched_asked, unmatched_held } = explanation;
  const rows = [
    ["Asked", unmatched_asked.length && quote(asked, unmatched_asked)],
    ["Prompt", quote(candidate.prompt, unmatched_held)],
    ["Answer", quote(candidate.answer)],
    ["Unmatched", [...new Set([...unmatched_asked, ...unmatched_held])].join(", ")],
    ["Similarity", format.cosine(similarity)],
    ["Risk", format.percent(risk)],
    ["Guard", guard],
    ["Risk allowed", price && `up to ${format.percent(Math.min(1, cost_bound / price))}`],
  ].filter(([, value]) => value);
  const cells = rows.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return [html("h3", {}, "Best held answer"), html("dl", {}, ...cells)];
}

function neighbours(nearest) {
  const cells = nearest
    .slice(0, NEIGHBOURS_SHOWN)
    .flatMap(({ similarity, prompt }) => [
      html("dt", {}, format.cosine(similarity)),
      html("dd", {}, quote(prompt)),
    ]);
  return [html("h3", {}, "Nearest prompts"), html("dl", {}, ...cells)];
}

function describe(explanation, asked) {
  const { outcome, reason, candidate, would_check } = explanation;
  const served = outcome === "exact" || outcome === "semantic";
  const badge = html("span", { className: served ? "badge good" : "badge" }, would_check ? "check" : outcome);
  return [
    html("p", {}, badge, " ", reason),
    ...(candidate ? facts(explanation, asked) : []),
    ...(explanation.neighbours.length ? neighbours(explanation.neighbours) : []),
  ];
}

export function startExplain() {
  const form = find("#explain form");
  const result = find("#explain .result");
  const button = form.querySelector("button");
  form.onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    try {
      const asked = form.prompt.value;
      result.replaceChildren(...describe(await call("explain", requestFrom(form)), asked));
    } catch (error) {
      result.replaceChildren(html("p", { className: "bad" }, error.message));
    }
    button.disabled = false;
  };
}
