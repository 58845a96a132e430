// Makes a click land on what the user aimed at, though the page may change under the pointer.

let release = () => {};
let released = Promise.resolve();
let firstTarget;

/**
 * Resolves once no link or button is held down. A control that is replaced or moved between the
 * press and the release gets no click, so whatever redraws the page waits for this first.
 */
export const clickDone = () => released;

function press(event) {
  if (event.button !== 0 || !event.target.closest("a, button, summary")) return;
  release();
  released = new Promise((resolve) => (release = resolve));
}

/** Drops the second half of a double click if the first has put something else in its place. */
function dropStrayClick(event) {
  if (event.detail === 1) firstTarget = event.target;
  // The first click may have fallen outside the page.
  if (event.detail <= 1 || !firstTarget || event.target === firstTarget) return;
  event.preventDefault();
  event.stopPropagation();
}

export function guardClicks() {
  addEventListener("mousedown", press, { capture: true });
  // The click comes in the same task as the release, and so before the timer.
  for (const type of ["mouseup", "dragend", "contextmenu", "blur"]) {
    addEventListener(type, () => setTimeout(release));
  }
  addEventListener("click", dropStrayClick, { capture: true });
}
