// What is drawn over the scene: the mark on the picked point, a measured distance, and the outline of the clip box.
import { Vector3 } from "three";
import { recallNumbers, remember } from "./address";
import { get, route, type Scene, type View } from "./api";
import { element, offer, on, textElement } from "./dom";
import { pickListeners } from "./picked";
import { selection } from "./selection";
import type { Stage } from "./stage";

interface Point {
  row: number;
  /** As the file stores it. */
  position: Vector3;
}

const figure = (length: number) => String(Number(length.toPrecision(7)));

export class Overlay {
  private marked: Vector3 | null = null;
  /** Null while the tool is off. */
  private ends: Point[] | null = null;

  constructor(
    private readonly view: View,
    private readonly scene: Scene,
    private readonly stage: Stage,
  ) {
    offer("measure");
    on("measure", "click", () => this.measure(this.ends ? null : []));
    pickListeners.push(async (row) => {
      const point = row === null ? null : await this.read(row);
      this.marked = point && stage.toScene(point.position);
      if (point && this.ends) this.measure(this.ends.length === 1 ? [...this.ends, point] : [point]);
      stage.stale = true;
    });
  }

  async recall(): Promise<void> {
    const rows = recallNumbers("measure", 2);
    if (rows) this.measure(await Promise.all(rows.map((row) => this.read(row))));
  }

  draw(): void {
    const { stage } = this;
    const ends = (this.ends ?? []).map(({ position }) => stage.toScene(position));
    this.place("marker", this.ends ? null : this.marked);
    this.place("length", ends.length === 2 ? ends[0].clone().lerp(ends[1], 0.5) : null);
    const dots = ends.flatMap((end) => stage.toWindow(end) ?? []);
    element("ends").setAttribute("d", dots.map(({ x, y }) => `M${x} ${y}h0`).join(""));
    element("ruler").setAttribute("d", ends.length === 2 ? this.line(ends[0], ends[1]) : "");
    const { min, max } = stage.clip;
    const corner = (bits: number) =>
      new Vector3((bits & 1 ? max : min).x, (bits & 2 ? max : min).y, (bits & 4 ? max : min).z);
    const edges = [0, 1, 2, 3, 4, 5, 6].flatMap((from) =>
      [1, 2, 4].filter((bit) => !(from & bit)).map((bit) => [from, from | bit]),
    );
    element("outline").setAttribute(
      "d",
      selection.box ? edges.map(([a, b]) => this.line(corner(a), corner(b))).join("") : "",
    );
  }

  /** The picture holds rounded positions, so these come from the file. */
  private async read(row: number): Promise<Point> {
    const { view } = this;
    return { row, position: new Vector3(...(await get<number[]>(route(view, `page/position/${row}`))).map(Number)) };
  }

  private measure(ends: Point[] | null): void {
    this.ends = ends;
    const span = ends?.length === 2 ? ends[1].position.clone().sub(ends[0].position) : null;
    const lengths = span?.multiply(new Vector3(...this.stage.stretch)).toArray() ?? [];
    const names = this.scene.position.map((property) => `Δ ${this.view.properties[property].name}`);
    const rows = span
      ? [["distance", figure(Math.hypot(...lengths))], ...names.map((name, i) => [name, figure(lengths[i])])]
      : [];
    element("measure").ariaPressed = String(ends !== null);
    element("measured").hidden = ends === null;
    element("measured-hint").textContent = span ? "" : `Pick the ${ends?.length ? "second" : "first"} point.`;
    element("measured-values").replaceChildren(
      ...rows.flatMap(([name, text]) => [textElement("dt", name), textElement("dd", text)]),
    );
    element("length").textContent = rows.at(0)?.[1] ?? "";
    document.body.classList.toggle("measuring", ends !== null);
    remember("measure", ends?.length === 2 ? ends.map(({ row }) => row) : null);
    this.stage.stale = true;
  }

  private place(id: string, position: Vector3 | null): void {
    const at = position && this.stage.toWindow(position);
    element(id).hidden = at === null;
    if (at) element(id).style.translate = `${at.x}px ${at.y}px`;
  }

  /** The part of a line that is in front of the camera, as a path. */
  private line(from: Vector3, to: Vector3): string {
    const { camera } = this.stage;
    const [a, b] = [from, to].map((end) => -end.clone().applyMatrix4(camera.matrixWorldInverse).z - camera.near);
    if (!(a > 0 || b > 0)) return "";
    const crossing = from.clone().lerp(to, a / (a - b));
    const [start, end] = [a > 0 ? from : crossing, b > 0 ? to : crossing].map((at) => this.stage.project(at));
    return Number.isFinite(start.x + start.y + end.x + end.y) ? `M${start.x} ${start.y}L${end.x} ${end.y}` : "";
  }
}
