// Why recent requests went upstream, the dearest cause first.

import { find, html } from "./dom.js";
import * as format from "./format.js";

const FINDINGS_SHOWN = 6;

let shown = "";

function row({ summary, subject, requests, cost_share, example, advice, setting }) {
  const why = html(
    "td",
    {},
    html("strong", {}, subject ? `${summary}: ${subject}` : summary),
    ...(example ? [html("p", { className: "prompt", dir: "auto" }, example)] : []),
    html("p", { className: "note" }, advice),
    ...(setting ? [html("code", {}, setting)] : []),
  );
  return html(
    "tr",
    {},
    why,
    html("td", { className: "number" }, format.count(requests)),
    html("td", { className: "number" }, format.percent(cost_share)),
  );
}

export function showDiagnosis({ requests, upstream_requests, findings }) {
  const panel = find("#diagnosis");
  panel.hidden = findings.length === 0;
  find("#diagnosis .note").textContent =
    `Of the last ${format.count(requests)} requests, ${format.count(upstream_requests)} went upstream.`;
  // New rows would take away a setting that the reader has selected to copy.
  const selection = getSelection();
  const selected = !selection.isCollapsed && panel.contains(selection.anchorNode);
  const content = JSON.stringify(findings);
  if (selected || content === shown) return;
  shown = content;
  find("#diagnosis tbody").replaceChildren(...findings.slice(0, FINDINGS_SHOWN).map(row));
}
