// Keeps the page up to date, and asks for the admin token when the API does.

import { call, forgetToken, hasToken, setToken } from "./api.js";
import { showDiagnosis } from "./diagnosis.js";
import { find } from "./dom.js";
import { startExplain } from "./explain.js";
import { showFigures } from "./figures.js";
import { showHits } from "./hits.js";
import { startReview } from "./review.js";

const REFRESH_MS = 3000;
const HITS_SHOWN = 50;
const UNAUTHORIZED = 401;

const signIn = find("#sign-in");

function showProblem(message) {
  Object.assign(find("#problem"), { textContent: message, hidden: !message });
}

function askForToken() {
  showProblem(hasToken() ? "The proxy refused that token." : "");
  forgetToken();
  find("main").hidden = true;
  signIn.hidden = false;
  signIn.token.focus();
}

async function refresh() {
  const paths = ["stats", "history", `hits?limit=${HITS_SHOWN}`, "diagnosis"];
  const [stats, history, { hits }, diagnosis] = await Promise.all(paths.map((path) => call(path)));
  showProblem("");
  find("main").hidden = false;
  showFigures(stats, history);
  showHits(hits);
  showDiagnosis(diagnosis);
  onresize = () => showFigures(stats, history);
}

async function keepFresh() {
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    if (error.status === UNAUTHORIZED) return askForToken();
    showProblem(error.message);
  }
  setTimeout(keepFresh, REFRESH_MS);
}

signIn.onsubmit = (event) => {
  event.preventDefault();
  setToken(signIn.token.value.trim());
  signIn.reset();
  signIn.hidden = true;
  keepFresh();
};

startExplain();
startReview(() => refresh().catch((error) => showProblem(error.message)));
keepFresh();
