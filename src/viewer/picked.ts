// The card of the row that was picked, in the picture or in the table.
import { getRow, type Row, rowCount, type View } from "./api";
import { element, textElement } from "./dom";

/** Each is told of a picked row, and of null when the card is closed. */
export const pickListeners: ((row: number | null) => void | Promise<void>)[] = [];

function valueText(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(valueText).join(", ")}]` : String(value);
}

export const indexOf = (view: View, row: number) =>
  view.shape.map((length, i) => Math.floor(row / rowCount(view.shape.slice(i + 1))) % length);

function showValues(values: Row): void {
  const pairs = Object.entries(values).flatMap(([name, value]) => {
    const cell = textElement("dd", valueText(value));
    cell.classList.toggle("long", cell.textContent.length > 32);
    return [textElement("dt", name), cell];
  });
  element("picked-values").replaceChildren(...pairs);
}

export async function pickRow(view: View, row: number | null): Promise<void> {
  if (row !== null) {
    showValues(await getRow(view, indexOf(view, row)));
    element("picked-title").textContent = `${view.elementName} ${indexOf(view, row).join(", ")}`;
  }
  element("picked").hidden = row === null;
  for (const listener of pickListeners) await listener(row);
}
