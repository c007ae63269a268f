import { html } from "./dom.js";

const WORD = /([\p{L}\p{N}\p{M}]+)/u;
const isWord = (_, index) => index % 2 === 1;

// A prompt, with the words that the verifier could not match marked. A wrong hit usually turns on
// one of them.
export function quote(text, unmatched = []) {
  const marked = new Set(unmatched.join(" ").toLowerCase().split(WORD).filter(isWord));
  const parts = text
    .split(WORD)
    .map((part) => (marked.has(part.toLowerCase()) ? html("mark", {}, part) : part));
  return html("div", { className: "prompt", dir: "auto" }, ...parts);
}
