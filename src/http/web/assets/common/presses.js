// A message that comes or goes between press and release moves the page, and the browser then sees no click.

const CLICKABLE = "button, a[href], summary, label, [type=checkbox], [type=radio]";
/** In pixels. Whoever moves the pointer further has changed her mind. */
const STEADY = 4;

export function keepClicks() {
  /** @type {{ control: HTMLElement, x: number, y: number } | null} */
  let press = null;
  document.addEventListener("pointerdown", ({ target, button, pointerType, clientX: x, clientY: y }) => {
    const control = target instanceof Element && button === 0 && pointerType === "mouse" ? target.closest(CLICKABLE) : null;
    press = control instanceof HTMLElement ? { control, x, y } : null;
  });
  document.addEventListener("pointerup", ({ target, clientX, clientY }) => {
    if (!press) return;
    const { control, x, y } = press;
    press = null;
    const hasMovedAway = target instanceof Node && !control.contains(target);
    if (hasMovedAway && control.isConnected && Math.hypot(clientX - x, clientY - y) <= STEADY) control.click();
  });
}
