// Shows an element that has positions, as points, a surface or splats, and ties the controls to that.
import type { WebGLRenderer } from "three";
import { keep, recall, restart } from "./address";
import { type Bounds, get, type Range, route, type Scene, type View } from "./api";
import { startClipping } from "./clip";
import { Cloud } from "./cloud";
import { chosenProperty, type ColorMap, loadColorMaps, offerColors, showLegend, showRange, typedRange } from "./colors";
import { element, input, offer, on, Refresher, select, showError, showNotice, withProgress } from "./dom";
import { type Label, loadLabels, showLabels } from "./labels";
import type { Choices, Layer } from "./layer";
import { Overlay } from "./overlay";
import { pickRow } from "./picked";
import { selection, selectionListeners } from "./selection";
import { look, Palette } from "./shading";
import { poses, Stage } from "./stage";
import { Surface } from "./surface";
import { Textures } from "./textures";
import { inCircles, Timeline } from "./timeline";

/** The most points, triangles or splats. The first is room for the fullest node. */
const BUDGETS = [3e5, 5e5, 1e6, 2e6, 3e6, 5e6, 1e7, 2e7];
/** How long a layer may load out of sight before it replaces the one on show, and the least time for a played frame. */
const SWAP_MS = 1000;
const FRAME_MS = 50;
/** While the camera rests, what arrives is painted after pauses that double, which leaves a slow machine time to load. */
const PAUSE_MS = { first: 100, most: 3200 };
const METRES_IN_A_DEGREE = 111_195;

const budget = () => BUDGETS[input("budget").valueAsNumber];

/** A progressive mesh is played with twice as many splits at each step. */
const doubling = (splits: number, last: number) => (splits < last ? Math.min(Math.max(2 * splits, 16), last) : null);

class SceneView {
  readonly opening = new Refresher(() => this.open());
  labels: Label[] = [];
  private readonly timeline?: Timeline;
  private shown?: Layer;
  private next?: { layer: Layer; since: number };
  private palette?: Palette;
  private textures?: Textures;
  private arrivedAt?: number;
  private pause = PAUSE_MS.first;

  constructor(
    private readonly view: View,
    private readonly scene: Scene,
    private readonly stage: Stage,
    private readonly overlay: Overlay,
    private readonly maps: ColorMap[],
  ) {
    if (view.frames > 0) this.timeline = new Timeline("frame", view.frames - 1, 0, inCircles, this.opening.run);
    if (scene.splits > 0) this.timeline = new Timeline("splits", scene.splits, 0, doubling, this.opening.run);
    if (scene.splits > 0 && recall("splits") === null) this.timeline?.play(true);
  }

  restyle(): void {
    const size = input("size").valueAsNumber;
    const draw = select("draw").value;
    element("size-text").textContent = `${size} px`;
    element("budget-text").textContent = `${budget() / 1e6} M`;
    const isMapped = draw !== "splats" && chosenProperty() === this.palette?.property;
    const map = isMapped ? this.maps[select("ramp").selectedIndex] : null;
    if (map) this.palette?.set(map, typedRange());
    look.size.value = size * this.stage.renderer.getPixelRatio();
    look.lit.value = input("shade").checked;
    look.wires.value = ["edges", "wires"].indexOf(draw) + 1;
    offer("ramp", isMapped);
    for (const id of ["color", "shade"]) offer(id, draw !== "splats");
    showLegend(map);
    this.stage.stale = true;
  }

  async pick(x: number, y: number, orbit: boolean): Promise<void> {
    const hit = this.shown?.pick(x, y, input("size").valueAsNumber);
    if (hit && orbit) this.stage.orbitAround(hit.position);
    else if (hit) await pickRow(this.view, await hit.findRow());
  }

  /** Runs for every frame of the display, and paints only what changed. */
  tick(): void {
    const { stage, next } = this;
    const update = (layer: Layer) => layer.update(budget(), input("size").valueAsNumber);
    if (next) {
      update(next.layer);
      const waited = performance.now() - next.since;
      if (!this.shown || waited > (next.layer.settled ? FRAME_MS : SWAP_MS)) this.swap(next.layer);
    } else if (!this.opening.running && this.shown?.settled) {
      this.timeline?.advance().catch(showError);
    }
    const { shown } = this;
    if (!shown) return;
    if ((stage.stale || !shown.settled) && update(shown)) this.arrivedAt ??= performance.now();
    const due = this.arrivedAt !== undefined && (shown.settled || performance.now() - this.arrivedAt > this.pause);
    if (stage.stale || due) this.pause = stage.stale ? PAUSE_MS.first : Math.min(2 * this.pause, PAUSE_MS.most);
    if (stage.stale || due) this.paint(shown);
    const isRefining = this.scene.splits > 0 && this.timeline?.playing === true;
    element("stage").ariaBusy = String(this.opening.running || this.next !== undefined || !shown.settled || isRefining);
  }

  private async open(): Promise<void> {
    const layer = await withProgress(this.load());
    this.next?.layer.dispose();
    this.next = { layer, since: performance.now() };
  }

  private async load(): Promise<Layer> {
    const { view, scene, stage, timeline } = this;
    const [property, color, draw] = [chosenProperty(), select("color").value, select("draw").value];
    if (property !== null && property !== this.palette?.property) {
      const range = await get<Range>(route(view, `page/range/${property}`));
      showRange(range, !this.palette);
      this.palette = new Palette(property, range.low);
      this.restyle();
    }
    const choices: Choices = {
      ...{ view, scene, stage, color, where: selection.where },
      palette: property === null ? null : (this.palette ?? null),
      frame: timeline && view.frames > 0 ? timeline.place : null,
      splits: timeline && timeline.place < scene.splits ? timeline.place : null,
    };
    const layer = await this.createLayer(draw, choices);
    await layer.load(budget());
    return layer;
  }

  private async createLayer(draw: string, choices: Choices): Promise<Layer> {
    if (draw === "splats") return new (await import("./splats")).Splats(choices);
    if (draw === "points") return new Cloud(choices);
    return new Surface(
      choices,
      choices.color === "texture" ? (this.textures ??= new Textures(this.scene, this.stage)) : null,
    );
  }

  private swap(layer: Layer): void {
    this.shown?.dispose();
    this.shown = layer;
    this.next = undefined;
    this.restyle();
  }

  private paint(layer: Layer): void {
    const { stage } = this;
    stage.paint(layer.root, layer.hasPoints);
    this.arrivedAt = undefined;
    showLabels(stage, input("show-labels").checked ? this.labels : []);
    this.overlay.draw();
    offer("size", layer.hasPoints);
    element("status").textContent = `Showing ${layer.describe()}`;
  }
}

function offerLooks(view: View, scene: Scene, up: number[]): void {
  const isMesh = scene.triangles || scene.edges;
  const only = (condition: boolean, ...items: [string, string][]) => (condition ? items : []);
  const ways = [
    ...only(scene.splatsInPart > 0, ["Splats", "splats"]),
    ...only(scene.triangles, ["Surface", "surface"], ["Surface and edges", "edges"], ["Wireframe", "wires"]),
    ...only(scene.edges && !scene.triangles, ["Lines", "surface"]),
    ...only(scene.position.length === 3, ["Points", "points"]),
  ];
  select("draw").replaceChildren(...ways.map(([label, value]) => new Option(label, value)));
  offer("draw", ways.length > 1);
  offerColors(view, [
    ...only(scene.triangles && scene.uv && scene.textures.length + scene.normalMaps.length > 0, ["Texture", "texture"]),
    ...only(view.color, [isMesh ? "Vertex colours" : "RGB", "own"]),
    ...only(scene.faceColor || scene.edgeColor, [scene.faceColor ? "Face colours" : "Edge colours", "face"]),
    ...only(isMesh, ["Plain", "plain"]),
  ]);
  const height = scene.position.at(up.findIndex((part) => part !== 0)) ?? scene.position[1];
  if (scene.measure >= 0) select("color").value = String(scene.measure);
  else if (!view.color && (!isMesh || view.cmap !== null)) select("color").value = String(height);
}

function setDefaults(view: View, scene: Scene, up: number[]): void {
  const rows = view.rows / Math.max(view.frames, 1);
  const sparse = ["speck", "csv", "label"].includes(view.info.format);
  offerLooks(view, scene, up);
  select("up").value =
    Object.keys(poses).find((name) => poses[name][0].every((part, axis) => part === up[axis])) ?? "Z";
  input("size").valueAsNumber = rows > 3e5 || (sparse && rows > 3000) ? 2 : rows > 1e5 ? 3 : 5;
  input("shade").checked = !sparse;
  for (const id of ["budget", "up"]) offer(id);
  offer("show-labels", view.labels > 0);
  for (const id of ["draw", "color", "ramp", "size", "budget", "up", "shade", "show-labels"]) keep(input(id));
}

/** Degrees beside heights in metres make a needle. Their signs are a small patch of the globe that is far higher than it
 * is wide, away from 0°, 0° or with telling names. This gives the length of each axis' unit. */
function findStretch(view: View, [x, y, z]: Range[], names: string[]): number[] {
  const width = Math.max(x.high - x.low, y.high - y.low);
  const isNamed = /^lon/i.test(names[0]) || /^lat/i.test(names[1]);
  const isOnGlobe = x.low >= -180 && x.high <= 360 && y.low >= -90 && y.high <= 90 && width > 0;
  const isNeedle = z.high - z.low > 20 * width && Math.hypot(x.low, y.low) > 10 * width;
  if (!isOnGlobe || !(isNamed || isNeedle) || view.scene?.splatsInPart) return [1, 1, 1];
  const stretched = recall("degrees") === null ? view.rows <= budget() : recall("degrees") === "1";
  const guess = `${names[0]} and ${names[1]} look like longitude and latitude`;
  showNotice(
    stretched
      ? `The properties ${guess}, so they are drawn and measured as metres. Degrees, in the panel, turns that off.`
      : `The properties ${guess}, which are out of scale with ${names[2]}. Degrees, in the panel, draws them as metres.`,
  );
  input("degrees").checked = stretched;
  offer("degrees");
  on("degrees", "change", () => restart("degrees", input("degrees").checked ? "1" : "0", false));
  const across = Math.max(Math.cos(((y.low + y.high) * Math.PI) / 360), 0.01);
  return stretched ? [METRES_IN_A_DEGREE * across, METRES_IN_A_DEGREE, 1] : [1, 1, 1];
}

function connectControls(shown: SceneView, stage: Stage): void {
  for (const id of ["draw", "color"]) on(id, "change", shown.opening.run);
  for (const id of ["ramp", "low", "high", "size", "budget", "shade", "show-labels"])
    on(id, "input", () => shown.restyle());
  on("up", "change", () => stage.reset(select("up").value, false));
  on("reset", "click", () => stage.reset(select("up").value, false));
  selectionListeners.push((change) => (change === "where" ? shown.opening.run() : undefined));

  const canvas = stage.renderer.domElement;
  let pressed = { x: 0, y: 0 };
  canvas.addEventListener("pointerdown", ({ x, y }) => (pressed = { x, y }));
  canvas.addEventListener("click", ({ x, y, detail }) => {
    if (Math.hypot(x - pressed.x, y - pressed.y) < 4) shown.pick(x, y, detail === 2).catch(showError);
  });
  canvas.addEventListener("keydown", ({ key }) => {
    if (key === "Enter") shown.pick(stage.middle.x, stage.middle.y, false).catch(showError);
  });
}

export async function showScene(view: View, scene: Scene, renderer: WebGLRenderer): Promise<void> {
  const [bounds, maps] = await withProgress(
    Promise.all([get<Bounds>(route(view, "page/bounds")), loadColorMaps(view)]),
  );
  const flat = scene.position.length < 3;
  const names = scene.position.map((property) => view.properties[property].name);
  select("ramp").replaceChildren(...maps.map(([name]) => new Option(name)));
  setDefaults(view, scene, flat ? [0, 1, 0] : bounds.up);
  const stage = new Stage(renderer, bounds.ranges, flat ? [1, 1, 1] : findStretch(view, bounds.ranges, names), flat);
  stage.reset(select("up").value, true);
  if (!flat) await startClipping(stage, bounds.ranges, names);
  const overlay = new Overlay(view, scene, stage);
  const shown = new SceneView(
    view,
    scene,
    stage,
    overlay,
    maps.map(([, map]) => map),
  );
  connectControls(shown, stage);
  shown.restyle();
  renderer.setAnimationLoop(() => shown.tick());
  await Promise.all([shown.opening.run(), overlay.recall()]);
  shown.labels = await loadLabels(stage, view.labels);
  stage.stale = true;
}
