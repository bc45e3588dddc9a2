// Shows an element's points, and ties the controls to them.
import type { Vector3 } from "three";
import { get, type Info, type Range, rowCount, type View } from "./api";
import { Cloud } from "./cloud";
import { chosenProperty, type ColorMap, loadColorMaps, offerColors, showLegend, showRange } from "./colors";
import { count, element, input, on, select, showError, showRow, withProgress } from "./dom";
import { type Label, loadLabels, showLabels } from "./labels";
import { PointMaterial } from "./shading";
import { Stage } from "./stage";

/** The first is room for the fullest node. */
const BUDGETS = [3e5, 5e5, 1e6, 2e6, 3e6, 5e6, 1e7, 2e7];
/** How long a cloud may load out of sight before it replaces the one on show, and the least time for a played frame. */
const SWAP_MS = 500;
const FRAME_MS = 50;
/** While the camera rests, arriving nodes are painted this often, which leaves a slow machine the time to load them. */
const ARRIVAL_MS = 200;

class PointView {
  private readonly materials = { own: new PointMaterial(false), mapped: new PointMaterial(true) };
  private shown?: Cloud;
  private next?: { cloud: Cloud; since: number };
  private opening = false;
  private reopen = false;
  private playing = false;
  private arrivedAt?: number;
  private range?: Range & { property: number };
  private marked?: Vector3;
  labels: Label[] = [];

  /** With `exact`, outliers make Potree's 32-bit positions too coarse, so that doubles are needed as well. */
  constructor(
    private readonly view: View,
    private readonly stage: Stage,
    private readonly maps: ColorMap[],
    private readonly exact: boolean,
  ) {}

  /** Loads the chosen frame and colours. Choices that are made meanwhile wait, and only the last one counts. */
  async open(): Promise<void> {
    this.reopen = true;
    if (this.opening) return;
    this.opening = true;
    try {
      while (this.reopen) {
        this.reopen = false;
        const cloud = await withProgress(this.load());
        this.next?.cloud.dispose();
        this.next = { cloud, since: performance.now() };
      }
    } finally {
      this.opening = false;
    }
  }

  private async load(): Promise<Cloud> {
    const property = chosenProperty();
    if (property !== null && property !== this.range?.property) {
      this.range = { ...(await get<Range>(`page/range/${property}`)), property };
      showRange(this.range, false);
    }
    const folder = [
      "potree",
      ...(this.view.frames > 0 ? [`frame-${input("frame").value}`] : []),
      ...(this.exact ? ["exact"] : []),
      property === null ? "color" : `property-${property}`,
    ].join("/");
    const material = this.materials[property === null ? "own" : "mapped"];
    const cloud = new Cloud(this.stage, folder, material, this.range?.low ?? 0);
    await cloud.load();
    return cloud;
  }

  restyle(): void {
    const size = input("size").valueAsNumber;
    element("size-text").textContent = `${size} px`;
    element("budget-text").textContent = `${BUDGETS[input("budget").valueAsNumber] / 1e6} M`;
    const map = this.shown?.material === this.materials.mapped ? this.maps[select("ramp").selectedIndex] : null;
    const [low, high] = ["low", "high"].map((id) => Number(input(id).value) - (this.shown?.valueOrigin ?? 0));
    if (map) this.materials.mapped.setMap(map, low, high);
    this.shown?.material.setSize(size * devicePixelRatio);
    element("ramp-row").hidden = map === null;
    showLegend(map);
    this.stage.stale = true;
  }

  togglePlaying(): void {
    this.playing = !this.playing;
    element("play").textContent = this.playing ? "Pause" : "Play";
  }

  async pick(event: MouseEvent): Promise<void> {
    const hit = this.shown?.pick(event.clientX, event.clientY, input("size").valueAsNumber);
    if (!this.shown || !hit) return;
    this.marked = hit.position;
    if (event.detail === 2) this.stage.orbitAround(hit.position);
    await showRow(this.view, (await get<{ row: number }>(`${this.shown.folder}/row/${hit.point}`)).row);
    this.stage.stale = true;
  }

  /** Runs for every frame of the display, and paints only what changed. */
  tick(): void {
    const { stage, next } = this;
    const update = (cloud: Cloud) => cloud.update(BUDGETS[input("budget").valueAsNumber], input("size").valueAsNumber);
    if (next) {
      update(next.cloud);
      const waited = performance.now() - next.since;
      if (!this.shown || waited > (next.cloud.settled ? FRAME_MS : SWAP_MS)) this.swap(next.cloud);
    } else if (this.playing && !this.opening && this.shown?.settled) {
      input("frame").valueAsNumber = (input("frame").valueAsNumber + 1) % this.view.frames;
      input("frame").dispatchEvent(new Event("input"));
    }
    const { shown } = this;
    if (!shown) return;
    if ((stage.stale || !shown.settled) && update(shown)) this.arrivedAt ??= performance.now();
    const due = this.arrivedAt !== undefined && (shown.settled || performance.now() - this.arrivedAt > ARRIVAL_MS);
    if (stage.stale || due) this.paint(shown);
    element("stage").ariaBusy = String(this.opening || this.next !== undefined || !shown.settled);
  }

  private swap(cloud: Cloud): void {
    this.shown?.dispose();
    this.shown = cloud;
    this.next = undefined;
    this.restyle();
  }

  private paint(cloud: Cloud): void {
    const { stage } = this;
    stage.paint(cloud.scene, input("shade").checked);
    this.arrivedAt = undefined;
    showLabels(stage, input("show-labels").checked ? this.labels : []);
    const at = this.marked && !element("picked").hidden ? stage.toWindow(this.marked) : null;
    element("marker").hidden = at === null;
    if (at) element("marker").style.translate = `${at.x}px ${at.y}px`;
    const nodes = cloud.visibleNodes();
    const points = nodes.reduce((sum, node) => sum + node.numPoints, 0);
    const level = nodes.reduce((deepest, node) => Math.max(deepest, node.level), 0);
    element("status").textContent = `Showing ${count(points)} points, down to level ${level}`;
  }
}

/** Meshes and particle caches mostly have Y up, and scans and catalogues Z. */
function setDefaults(view: View, info: Info): void {
  const modelled = info.format === "pcache" || info.elements.some(({ name }) => ["face", "tristrips"].includes(name));
  const rows = rowCount(view.shape) / Math.max(view.frames, 1);
  const sparse = ["speck", "csv", "label"].includes(info.format);
  select("up").value = modelled ? "Y" : "Z";
  input("size").valueAsNumber = rows > 3e5 || (sparse && rows > 3000) ? 2 : rows > 1e5 ? 3 : 5;
  input("shade").checked = !sparse;
  offerColors(view, view.color ? "RGB" : null);
  if (!view.color) select("color").value = String(view.position[modelled ? 1 : 2]);
  input("frame").max = String(view.frames - 1);
  element("frames").hidden = view.frames < 2;
  element("labels-row").hidden = view.labels === 0;
  document.body.classList.add("has-points");
}

function connectControls(points: PointView, stage: Stage, view: View): void {
  const showFrame = () => (element("frame-text").textContent = `${input("frame").value} / ${view.frames - 1}`);
  showFrame();
  on("frame", "input", () => {
    showFrame();
    return points.open();
  });
  on("color", "change", () => points.open());
  on("play", "click", () => points.togglePlaying());
  for (const id of ["ramp", "low", "high", "size", "budget", "shade", "show-labels"]) {
    on(id, "input", () => points.restyle());
  }
  on("unpick", "click", () => points.restyle());
  on("up", "change", () => stage.reset(select("up").value));
  on("reset", "click", () => stage.reset(select("up").value));

  const canvas = stage.renderer.domElement;
  let pressed = { x: 0, y: 0 };
  canvas.addEventListener("pointerdown", ({ x, y }) => (pressed = { x, y }));
  canvas.addEventListener("click", (event) => {
    if (Math.hypot(event.x - pressed.x, event.y - pressed.y) < 4) points.pick(event).catch(showError);
  });
}

export async function showPoints(view: View, info: Info): Promise<void> {
  setDefaults(view, info);
  const ranges = await withProgress(Promise.all(view.position.map((property) => get<Range>(`page/range/${property}`))));
  const maps = await loadColorMaps(view);
  select("ramp").replaceChildren(...maps.map(([name]) => new Option(name)));
  const stage = new Stage(ranges);
  stage.reset(select("up").value);
  const exact = ranges.some(({ min, max }) => max - min > 200 * stage.radius);
  const points = new PointView(view, stage, maps.map(([, map]) => map), exact);
  connectControls(points, stage, view);
  points.restyle();
  stage.renderer.setAnimationLoop(() => points.tick());
  await points.open();
  points.labels = await loadLabels(stage, view.labels);
  stage.stale = true;
}
