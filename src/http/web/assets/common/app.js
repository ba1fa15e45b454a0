// What every page has.

import { listenForActions } from "./actions.js";
import { all, onClick, one } from "./dom.js";
import { localiseTimes, stayLive } from "./live.js";
import { keepClicks } from "./presses.js";
import { recall, remember } from "./session.js";
import { folded } from "./words.js";

/** @param {HTMLInputElement} search */
function filterCards(search) {
  const words = folded(search.value).split(/\s+/);
  const cards = all(search.dataset.filter ?? "", HTMLElement);
  for (const card of cards) card.hidden = !words.every((word) => folded(card.textContent ?? "").includes(word));
  one("[data-filter-empty]", HTMLElement).hidden = cards.some((card) => !card.hidden);
}

/** A sort or a filter loads the page anew, and she should still see the table. */
function keepPlace() {
  const name = `place ${location.pathname}`;
  const note = () => remember(name, scrollY);
  onClick("a.sort", note);
  document.addEventListener("submit", ({ target }) => target instanceof HTMLElement && target.matches("#filter, .filters") && note());
  const top = recall(name);
  remember(name, null);
  if (top) addEventListener("load", () => scrollTo({ top }));
}

for (const search of all("[data-filter]", HTMLInputElement)) search.addEventListener("input", () => filterCards(search));
// The next person at a shared computer must not find this one's drafts.
document.querySelector("#sign-out")?.addEventListener("submit", () => sessionStorage.clear());
// From the browser's cache, a page is as it was when she left it.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
keepPlace();
keepClicks();
listenForActions();
localiseTimes(document);
stayLive();
