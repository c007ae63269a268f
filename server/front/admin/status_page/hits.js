// Recent semantic hits, with both prompts side by side.

import { call } from "./api.js";
import { find, html } from "./dom.js";
import * as format from "./format.js";
import { quote } from "./quote.js";

let shown = "";

const checked = () => html("div", { className: "note" }, "checked");
const markedWrong = () => html("span", { className: "badge bad" }, "marked wrong");

const tell = (textContent, className) =>
  Object.assign(find("#hits [role=status]"), { textContent, className });

// `act` returns what takes the button's place.
function actionButton(label, title, act) {
  const button = html("button", { title }, label);
  button.onclick = async () => {
    button.disabled = true;
    try {
      button.replaceWith(await act());
    } catch (error) {
      button.disabled = false;
      tell(error.message, "bad");
    }
  };
  return button;
}

const markButton = ({ entry_id, prompt }) =>
  actionButton("Mark wrong", "The answer is good, but not for this prompt", async () => {
    await call("feedback", { entry_id, prompt });
    return markedWrong();
  });

const removeButton = ({ entry_id, entry_prompt }) =>
  actionButton("Remove answer", "The answer is bad: purge it, and every copy of it", async () => {
    const { purged } = await call("purge", { selector: { entry_id }, with_copies: true });
    if (!purged) throw new Error("That entry had already gone, so its copies cannot be found.");
    const entries = purged === 1 ? "1 entry" : `${format.count(purged)} entries`;
    tell(`Removed the answer to “${entry_prompt}”, which was held in ${entries}.`, "note");
    return html("span", { className: "badge bad" }, "removed");
  });

function row(hit) {
  const scope = [format.date(hit.at), hit.model, hit.tenant, hit.namespace].filter(Boolean);
  return html(
    "tr",
    { title: scope.join(" · ") },
    html("td", {}, quote(hit.prompt, hit.unmatched_asked)),
    html("td", {}, quote(hit.entry_prompt, hit.unmatched_held)),
    html("td", { className: "number" }, format.cosine(hit.similarity)),
    html("td", { className: "number" }, format.percent(hit.risk), ...(hit.checked ? [checked()] : [])),
    html(
      "td",
      { className: "actions" },
      hit.reported_wrong ? markedWrong() : markButton(hit),
      removeButton(hit),
    ),
  );
}

export function showHits(hits) {
  const body = find("#hits tbody");
  // Rows that moved under the pointer or the keyboard would get the wrong hit marked.
  const pointedAt = body.matches(":hover") && matchMedia("(hover: hover)").matches;
  const content = JSON.stringify(hits);
  if (pointedAt || body.querySelector(":focus-visible") || content === shown) return;
  shown = content;
  body.replaceChildren(...hits.map(row));
  find("#hits table").hidden = hits.length === 0;
  find("#hits .empty").hidden = hits.length > 0;
}
