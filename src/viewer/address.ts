// Keeps the view in the address, after the #, so that a reload or a copied link shows the same. Only what the user has
// changed is there.

/** Browsers refuse to change the address very often. */
const PAUSE_MS = 300;

const state = new URLSearchParams(location.hash.slice(1));
let timer: number | undefined;

function write(): void {
  timer = undefined;
  history.replaceState(null, "", `#${state.toString().replaceAll("%2C", ",")}`);
}

export const recall = (key: string) => state.get(key);

/** Exactly `count` finite numbers, or null. */
export function recallNumbers(key: string, count: number): number[] | null {
  const numbers = recall(key)?.split(",").map(Number) ?? [];
  return numbers.length === count && numbers.every(Number.isFinite) ? numbers : null;
}

export function remember(key: string, value: string | number | number[] | null): void {
  if (value === null) state.delete(key);
  else state.set(key, String(value));
  timer ??= setTimeout(write, PAUSE_MS);
}

/** Gives a control the value that the address has under its id, if it is a possible one, and keeps later ones there. */
export function keep(control: HTMLInputElement | HTMLSelectElement): void {
  const value = recall(control.id);
  const isBox = control instanceof HTMLInputElement && control.type === "checkbox";
  const isPossible = control instanceof HTMLInputElement || [...control.options].some((each) => each.value === value);
  if (value !== null && isBox) control.checked = value === "1";
  else if (value !== null && isPossible) control.value = value;
  control.addEventListener("input", () => remember(control.id, isBox ? Number(control.checked) : control.value));
}

/** Starts the page again with this in the address: alone, or beside the rest. */
export function restart(key: string, value: string, alone: boolean): void {
  for (const other of alone ? [...state.keys()] : []) state.delete(other);
  state.set(key, value);
  write();
  location.reload();
}

addEventListener("hashchange", () => location.reload());
