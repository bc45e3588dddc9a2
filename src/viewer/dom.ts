// The parts of the page that points and images share. Text from a file only ever becomes textContent.
import { get, getRow, type Progress, rowCount, type View } from "./api";

export function element(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no #${id}`);
  return found;
}

export const input = (id: string) => element(id) as HTMLInputElement;
export const select = (id: string) => element(id) as HTMLSelectElement;

export function textElement(tag: string, text: string): HTMLElement {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

export const count = (number: number) => number.toLocaleString("en");

export function showError(error: unknown): void {
  element("error").textContent = error instanceof Error ? error.message : String(error);
  element("error").hidden = false;
}

/** Listens on a control, and shows whatever goes wrong. */
export function on(id: string, event: string, handle: () => void | Promise<void>): void {
  element(id).addEventListener(event, () => {
    Promise.resolve().then(handle).catch(showError);
  });
}

let waiting = 0;

async function showProgress(): Promise<void> {
  const { task, done, total } = await get<Progress>("page/progress");
  if (waiting === 0) return;
  const bar = element("progress-bar") as HTMLProgressElement;
  const running = task !== null && done < total;
  if (running) bar.value = done / total;
  else bar.removeAttribute("value");
  element("progress-text").textContent = running
    ? `${task[0].toUpperCase()}${task.slice(1)}: ${Math.floor(bar.value * 100)}%`
    : "Loading";
  element("progress").hidden = false;
}

/** Shows what the server is doing while `work` keeps the user waiting. */
export async function withProgress<T>(work: Promise<T>): Promise<T> {
  const timer = setInterval(() => void showProgress().catch(showError), 250);
  waiting++;
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (--waiting === 0) element("progress").hidden = true;
  }
}

function valueText(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(valueText).join(", ")}]` : String(value);
}

export async function showRow(view: View, row: number): Promise<void> {
  const index = view.shape.map((length, i) => Math.floor(row / rowCount(view.shape.slice(i + 1))) % length);
  const values = Object.entries(await getRow(view, index));
  element("picked-title").textContent = `${view.element} ${index.join(", ")}`;
  element("picked-values").replaceChildren(
    ...values.flatMap(([name, value]) => [textElement("dt", name), textElement("dd", valueText(value))]),
  );
  element("picked").hidden = false;
}
