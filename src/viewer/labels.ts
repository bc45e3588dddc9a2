// Shows the texts of a .label file beside their positions, the nearest first and none on top of another.
import { Vector3 } from "three";
import { get } from "./api";
import { element, textElement } from "./dom";
import type { Stage } from "./stage";

const MAX_LOADED = 200_000;
const PAGE = 20_000;
const MAX_SHOWN = 120;
/** The window is a grid of such cells, each of which one label may touch. */
const CELL = { width: 14, height: 18, characters: 2 };

export interface Label {
  position: Vector3;
  text: string;
}

export async function loadLabels(stage: Stage, count: number): Promise<Label[]> {
  const labels: Label[] = [];
  for (let first = 0; first < Math.min(count, MAX_LOADED); first += PAGE) {
    const route = `page/labels/${first}:${Math.min(first + PAGE, count)}`;
    for (const { x, y, z, text } of await get<{ x: number; y: number; z: number; text: string }[]>(route)) {
      if (text) labels.push({ position: stage.toScene(new Vector3(x, y, z)), text: text.slice(0, 200) });
    }
  }
  return labels;
}

function cellsOf(at: Vector3, text: string): number[] {
  const length = Math.ceil(text.length / CELL.characters) + 2;
  const first = Math.floor(at.y / CELL.height) * 4096 + Math.floor(at.x / CELL.width);
  return Array.from({ length: 2 * length }, (_, i) => first + (i >> 1) + (i & 1) * 4096);
}

export function showLabels(stage: Stage, labels: Label[]): void {
  const seen = labels.flatMap(({ position, text }) => {
    const at = stage.toWindow(position);
    return at ? [{ at, text }] : [];
  });
  const taken = new Set<number>();
  const spans: HTMLElement[] = [];
  for (const { at, text } of seen.sort((a, b) => a.at.z - b.at.z)) {
    const cells = cellsOf(at, text);
    if (cells.some((cell) => taken.has(cell))) continue;
    for (const cell of cells) taken.add(cell);
    const span = textElement("span", text);
    span.style.translate = `${Math.round(at.x) - 1}px ${Math.round(at.y) - CELL.height}px`;
    if (spans.push(span) === MAX_SHOWN) break;
  }
  element("labels").replaceChildren(...spans);
}
