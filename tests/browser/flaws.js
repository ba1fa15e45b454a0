// What makes a page hard to read, as far as it can be measured.

/** Runs in the page, so it can use nothing outside itself. Gives a line for each flaw. */
export function flaws() {
  const SMALLEST_TEXT = 11;
  const found = [];
  const isShown = (element) => element.checkVisibility({ visibilityProperty: true }) && !element.closest(".hidden, .skip");
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2;

  if (document.documentElement.scrollWidth > innerWidth) found.push("the page is wider than the window");
  for (const dialog of document.querySelectorAll("dialog[open]")) {
    if (dialog.scrollWidth > dialog.clientWidth) found.push("a dialog scrolls sideways");
  }

  for (const cell of document.querySelectorAll(".scroll :is(th, td)")) {
    if (isShown(cell) && cell.scrollWidth > cell.clientWidth + 1) found.push(`"${cell.textContent}" runs out of its cell`);
  }

  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    if (!data.trim() || !isShown(parentElement)) continue;
    // A drawing that is scaled to fit takes its text along.
    const scale = parentElement.getScreenCTM?.().a ?? 1;
    const size = parseFloat(getComputedStyle(parentElement).fontSize) * scale;
    if (size < SMALLEST_TEXT) found.push(`"${data}" is ${size.toFixed(1)} pixels high`);
  }

  const labels = [...document.querySelectorAll("svg text")].filter(isShown);
  labels.forEach((label, index) => {
    const box = label.getBoundingClientRect();
    const card = label.closest(".card").getBoundingClientRect();
    if (box.left < card.left || box.right > card.right) found.push(`"${label.textContent}" reaches out of its card`);
    const covered = labels.slice(0, index).find((other) => overlap(box, other.getBoundingClientRect()));
    if (covered) found.push(`"${label.textContent}" lies over "${covered.textContent}"`);
  });
  return found;
}
