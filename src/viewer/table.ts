// The table of the selected rows. It holds only those in sight, so its length does not matter.
import { recall, recallNumbers, remember } from "./address";
import { get, route, type View } from "./api";
import { count, counted, create, element, input, on, Refresher, showError, textElement } from "./dom";
import { indexOf, pickRow } from "./picked";
import { selection, selectionListeners } from "./selection";

const ROW_PIXELS = 26;
/** Matches are counted in spans of rows that grow between these, so that the first show at once. */
const SPAN_ROWS = { first: 1 << 14, most: 1 << 22 };

/** The row's number, and then its values. */
type Cells = [number, ...string[]];

/** Finds the n-th selected row, by counting the matches in one span of rows after another. */
class Matches {
  total = 0;
  scanned = 0;
  private readonly spans: { first: number; end: number; before: number; count: number }[] = [];
  private readonly conditions = { ...selection };
  readonly filtered = selection.where !== null || selection.box !== null;

  constructor(private readonly view: View) {
    if (!this.filtered) this.total = this.scanned = view.rows;
  }

  async scan(): Promise<void> {
    const { view, scanned: first } = this;
    const end = Math.min(first + Math.min(Math.max(first, SPAN_ROWS.first), SPAN_ROWS.most), view.rows);
    const found = await get<{ count: number }>(route(view, "page/count", { ...this.conditions, first, end }));
    if (found.count > 0) this.spans.push({ first, end, before: this.total, count: found.count });
    this.total += found.count;
    this.scanned = end;
  }

  async read(from: number, wanted: number): Promise<Cells[]> {
    const { view } = this;
    if (!this.filtered) return get(route(view, "page/table", { first: from, count: wanted }));
    const spans = this.spans.filter(({ before, count }) => before + count > from && before < from + wanted);
    const parts = spans.map(({ first, end, before }) => {
      const skip = Math.max(from - before, 0);
      const query = { ...this.conditions, first, end, skip, count: from + wanted - before - skip };
      return get<Cells[]>(route(view, "page/table", query));
    });
    return (await Promise.all(parts)).flat();
  }
}

class Table {
  private matches: Matches;
  /** Places among the selected rows: the first in sight, which scrolling may leave between two, and the marked one. */
  private top = recallNumbers("top", 1)?.[0] ?? 0;
  private marked = -1;
  private shown: Cells[] = [];
  private drawnFor = "";
  private readonly drawing = new Refresher(() => this.draw());
  private readonly counting = new Refresher(() => this.count());

  constructor(private readonly view: View) {
    this.matches = new Matches(view);
    const names = view.properties
      .slice(0, view.columns)
      .map(({ name, scalar }) => create("th", scalar ? "" : "text", name));
    element("table-names").replaceChildren(textElement("th", "#"), ...names);
    this.listen();
  }

  get height(): number {
    return Math.min(Math.max(Math.floor(element("table-rows").clientHeight / ROW_PIXELS) - 1, 1), 200);
  }

  async refresh(): Promise<void> {
    if (element("table").hidden) return;
    element("table").ariaBusy = "true";
    await Promise.all([this.drawing.run(), this.counting.run()]);
    element("table").ariaBusy = String(this.drawing.running || this.counting.running);
  }

  private async count(): Promise<void> {
    while (this.matches.scanned < this.view.rows && !element("table").hidden) {
      await this.matches.scan();
      await this.drawing.run();
    }
  }

  private scrollTo(top: number): void {
    this.top = Math.max(Math.min(top, this.matches.total - this.height), 0);
    remember("top", Math.floor(this.top) || null);
    this.refresh().catch(showError);
  }

  private mark(place: number): void {
    this.marked = Math.max(Math.min(place, this.matches.total - 1), 0);
    this.scrollTo(Math.max(Math.min(this.top, this.marked), this.marked - this.height + 1));
  }

  private describe(): string {
    const { matches, view } = this;
    const cut = view.properties.length > view.columns ? ` · the first ${view.columns} columns` : "";
    const all = counted(view.rows, "row") + cut;
    const searching =
      matches.scanned < view.rows ? ` · searched ${Math.floor((100 * matches.scanned) / view.rows)}%` : "";
    return matches.filtered ? `${count(matches.total)} of ${all}${searching}` : all;
  }

  private async draw(): Promise<void> {
    const { matches, height } = this;
    const last = Math.max(matches.total - height, 0);
    const top = Math.max(Math.min(Math.floor(this.top), last), 0);
    const wanted = Math.min(height, matches.total - top);
    const key = JSON.stringify([selection, top, wanted]);
    if (key !== this.drawnFor) this.shown = wanted > 0 ? await matches.read(top, wanted) : [];
    this.drawnFor = key;
    element("table-body").replaceChildren(...this.shown.map((cells, i) => this.createRow(cells, top + i)));
    element("table-count").textContent = this.describe();
    Object.assign(input("table-scroll"), { max: last, value: top, disabled: last === 0 });
    // Columns only grow, so that they hold still while the rows move.
    const headings = [...element("table-names").children] as HTMLElement[];
    const widths = headings.map((heading) => Math.floor(heading.getBoundingClientRect().width));
    headings.forEach((heading, i) => (heading.style.minWidth = `${widths[i]}px`));
  }

  private createRow([row, ...values]: Cells, place: number): HTMLElement {
    const { view } = this;
    const cells = values.map((value, i) => create("td", view.properties[i].scalar ? "" : "text", value));
    const made = create("tr", place === this.marked ? "marked" : "", textElement("th", indexOf(view, row).join(", ")));
    made.append(...cells);
    on(made, "click", () => {
      this.mark(place);
      return pickRow(view, row);
    });
    return made;
  }

  private async pickMarked(): Promise<void> {
    const cells = this.marked < 0 ? undefined : (await this.matches.read(this.marked, 1)).at(0);
    if (cells) await pickRow(this.view, cells[0]);
  }

  private press(event: KeyboardEvent): void {
    const { height } = this;
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: height, PageUp: -height, End: Infinity, Home: -Infinity };
    const inSight = this.marked >= Math.floor(this.top) && this.marked < this.top + height;
    if (event.key === "Enter") this.pickMarked().catch(showError);
    if (!(event.key in steps)) return;
    event.preventDefault();
    this.mark((inSight ? this.marked : Math.floor(this.top) - 1) + steps[event.key as keyof typeof steps]);
  }

  private listen(): void {
    const rows = element("table-rows");
    let touchedAt = 0;
    rows.addEventListener("keydown", (event) => this.press(event));
    rows.addEventListener(
      "wheel",
      (event) => {
        if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) return;
        this.scrollTo(this.top + event.deltaY / (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? ROW_PIXELS : 1));
      },
      { passive: true },
    );
    rows.addEventListener("pointerdown", ({ y }) => (touchedAt = y));
    rows.addEventListener("pointermove", ({ y, pointerType }) => {
      if (pointerType === "touch") this.scrollTo(this.top + (touchedAt - y) / ROW_PIXELS);
      touchedAt = y;
    });
    on("table-scroll", "input", () => this.scrollTo(input("table-scroll").valueAsNumber));
    on("table-go", "change", () => {
      this.top = Math.floor(input("table-go").valueAsNumber) || 0;
      this.mark(this.top);
    });
    new ResizeObserver(() => void this.refresh().catch(showError)).observe(rows);
    selectionListeners.push(() => {
      this.matches = new Matches(this.view);
      this.marked = -1;
      this.scrollTo(0);
    });
  }
}

/** With `alone`, there is no picture, and the table takes its place. */
export function startTable(view: View, alone: boolean): void {
  let table: Table | undefined;
  const show = (shown: boolean) => {
    element("table").hidden = !shown;
    element("show-table").ariaPressed = String(shown);
    document.body.classList.toggle("with-table", shown);
    if (shown) (table ??= new Table(view)).refresh().catch(showError);
  };
  document.body.classList.toggle("only-table", alone);
  on("show-table", "click", () => {
    show(element("show-table").ariaPressed !== "true");
    remember("table", element("table").hidden ? null : 1);
  });
  show(alone || recall("table") === "1");
}
