// What every page has.

import { listenForActions } from "./actions.js";
import { all, one } from "./dom.js";
import { localiseTimes, stayLive } from "./live.js";
import { folded } from "./words.js";

/** @param {HTMLInputElement} search */
function filterCards(search) {
  const words = folded(search.value).split(/\s+/);
  const cards = all(search.dataset.filter ?? "", HTMLElement);
  for (const card of cards) card.hidden = !words.every((word) => folded(card.textContent ?? "").includes(word));
  one("[data-filter-empty]", HTMLElement).hidden = cards.some((card) => !card.hidden);
}

for (const search of all("[data-filter]", HTMLInputElement)) search.addEventListener("input", () => filterCards(search));
// The next person at a shared computer must not find this one's drafts.
document.querySelector("#sign-out")?.addEventListener("submit", () => sessionStorage.clear());
// A page that was left by acting comes back from the browser's cache as it was before the action.
addEventListener("pageshow", ({ persisted }) => persisted && document.querySelector("[aria-busy=true]") && location.reload());
listenForActions();
localiseTimes(document);
stayLive();
