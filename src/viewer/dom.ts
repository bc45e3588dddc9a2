// What all parts of the page use: its elements, notices and progress. Text from a file only ever becomes textContent.
import { get, type Progress } from "./api";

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

export function create(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function createInput(settings: Record<string, string>): HTMLInputElement {
  return Object.assign(document.createElement("input"), settings);
}

/** Shows or hides a control together with its label. */
export function offer(id: string, offered = true): void {
  (element(id).closest("label") ?? element(id)).hidden = !offered;
}

export const count = (number: number) => number.toLocaleString("en");

export const counted = (number: number, noun: string) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const reasonOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

export function showError(error: unknown): void {
  element("error-text").textContent = reasonOf(error);
  element("error").hidden = false;
}

const noticed = new Set<string>();

/** Tells the user something once, until they close it. */
export function showNotice(text: string): void {
  if (noticed.has(text)) return;
  noticed.add(text);
  const close = Object.assign(textElement("button", "×"), { className: "close", ariaLabel: "Close" });
  const notice = create("div", "card notice", textElement("p", text[0].toUpperCase() + text.slice(1)), close);
  close.addEventListener("click", () => notice.remove());
  element("notices").append(notice);
}

/** Listens on a control, and shows whatever goes wrong. */
export function on(target: string | HTMLElement, event: string, handle: () => void | Promise<void>): void {
  (typeof target === "string" ? element(target) : target).addEventListener(event, () => {
    Promise.resolve().then(handle).catch(showError);
  });
}

/** How much of the window the open panel and the table take from each side. The picture moves into what is left. */
export function coveredSides(): { left: number; top: number; right: number; bottom: number } {
  const panel = element("panel") as HTMLDetailsElement;
  const { right, bottom, width } = panel.getBoundingClientRect();
  const isAcross = width > innerWidth / 2;
  return {
    left: panel.open && !isAcross ? right : 0,
    top: panel.open && isAcross ? bottom : 0,
    right: 0,
    bottom: element("table").hidden ? 0 : innerHeight - element("table").offsetTop,
  };
}

export function onLayoutChange(handle: () => void): void {
  const observer = new ResizeObserver(handle);
  for (const id of ["stage", "panel", "table"]) observer.observe(element(id));
}

/** Work that is done again whenever a choice changes. Choices that are made meanwhile wait, and only the last counts. */
export class Refresher {
  running = false;
  private wanted = false;

  constructor(private readonly work: () => Promise<void>) {}

  readonly run = async (): Promise<void> => {
    this.wanted = true;
    if (this.running) return;
    this.running = true;
    try {
      while (this.wanted) {
        this.wanted = false;
        await this.work();
      }
    } finally {
      this.running = false;
    }
  };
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
  const timer = setInterval(() => void showProgress().catch(showError), 400);
  waiting++;
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (--waiting === 0) element("progress").hidden = true;
  }
}
