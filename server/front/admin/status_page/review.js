// One hit after another from the proxy's random sample, to be marked with a key or a button.

import { call } from "./api.js";
import { find } from "./dom.js";
import * as format from "./format.js";

const NOT_FOUND = 404;
const KEYS = { r: "right", w: "wrong", s: "skip", Escape: "stop" };

const card = find("#review");
const skipped = new Set();
let current = null;
let busy = false;
let afterMark = () => {};

// The risk and the other prompt are left out, so that they do not sway the mark.
function show(sampled, note) {
  current = sampled;
  card.querySelector(".note").textContent = note;
  card.querySelector(".case").hidden = !sampled;
  card.querySelector("[name=start]").hidden = Boolean(sampled);
  card.querySelector(".asked").textContent = sampled?.hit.prompt ?? "";
  card.querySelector(".served").textContent = sampled?.answer ?? "";
  for (const text of card.querySelectorAll(".prompt")) text.scrollTop = 0;
}

async function showNext() {
  const { hits, waiting } = await call(`review-sample?limit=${skipped.size + 1}`);
  const next = hits.find(({ id }) => !skipped.has(id));
  const question = `Does the answer fit what was asked? Hits waiting: ${format.count(waiting)}.`;
  show(next, next ? question : "No more hits are waiting for review.");
}

async function mark(wrong) {
  await call("review", { id: current.id, wrong }).catch((error) => {
    // Another reviewer or a purge came first.
    if (error.status !== NOT_FOUND) throw error;
  });
  afterMark();
}

async function act(action) {
  if (action === "stop") return show(null, invitation);
  if (action === "start") skipped.clear();
  else if (action === "skip") skipped.add(current.id);
  else await mark(action === "wrong");
  await showNext();
}

// Keys pressed while the next hit is on its way are dropped, so that none is marked unseen.
async function actAlone(action) {
  if (busy) return;
  busy = true;
  await act(action).catch((error) => show(null, error.message));
  busy = false;
}

const invitation = card.querySelector(".note").textContent;

// `onMark` is called after each mark, which changes the figures.
export function startReview(onMark) {
  afterMark = onMark;
  for (const button of card.querySelectorAll("button")) button.onclick = () => actAlone(button.name);
  addEventListener("keydown", (event) => {
    const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
    const otherUse = event.ctrlKey || event.metaKey || event.altKey || event.repeat;
    if (action && current && !otherUse && !event.target.matches("input, textarea")) actAlone(action);
  });
}
