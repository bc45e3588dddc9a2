// Shows an image, or a slice of a volume, through OpenSeadragon.
import OpenSeadragon from "openseadragon";
import { keep, recallNumbers, remember } from "./address";
import { get, type Query, type Range, request, route, rowCount, type View } from "./api";
import { chosenProperty, grey, loadColorMaps, offerColors, showLegend, showRange, typedRange } from "./colors";
import { count, coveredSides, create, createInput, element, input, offer, on, onLayoutChange } from "./dom";
import { Refresher, select, showError, withProgress } from "./dom";
import { pickRow } from "./picked";
import { inCircles, Timeline } from "./timeline";

/** The least time for which a played slice is shown. */
const SLICE_MS = 40;

/** An index for each dimension, but null for the two that run down and across the picture. */
type Plane = (number | null)[];

/** The controls that choose a plane. One of the last three dimensions is sliced, and each earlier one has a slider. */
class Slicer {
  readonly timeline: Timeline;
  private readonly sliders: HTMLInputElement[];

  constructor(
    private readonly shape: number[],
    changed: () => Promise<void>,
  ) {
    const outer = shape.slice(0, -3);
    const axes = shape.map((length, axis) => new Option(`${axis} · ${count(length)} slices`, String(axis)));
    select("axis").replaceChildren(...axes.slice(-3));
    select("axis").selectedIndex = shape.length > 3 ? shape.slice(-3).indexOf(Math.min(...shape.slice(-3))) : 0;
    keep(select("axis"));
    offer("axis");
    const extent = () => shape[Number(select("axis").value)];
    this.timeline = new Timeline("slice", extent() - 1, extent() >> 1, inCircles, changed);
    on("axis", "change", () => {
      this.timeline.reset(extent() - 1, Math.floor(extent() / 2));
      this.timeline.play(false);
      return changed();
    });
    this.sliders = outer.map((length, axis) => {
      const slider = createInput({ id: `index-${axis}`, type: "range", max: String(length - 1), value: "0" });
      keep(slider);
      const text = create("output", "", slider.value);
      element("indices").append(create("label", "", `Axis ${axis}`, slider, text));
      on(slider, "input", () => {
        text.textContent = slider.value;
        return changed();
      });
      return slider;
    });
  }

  get plane(): Plane {
    const sliced = Number(select("axis").value);
    return this.shape.map((_, axis) =>
      axis === sliced ? this.timeline.place : (this.sliders.at(axis)?.valueAsNumber ?? null),
    );
  }
}

function createViewer(): OpenSeadragon.Viewer {
  const viewer = OpenSeadragon({
    element: element("stage"),
    drawer: "canvas",
    showNavigationControl: false,
    maxZoomPixelRatio: 256,
    smoothTileEdgesMinZoom: Infinity,
    // Tiles that meet within a pixel would each cover only part of it, and leave a seam.
    subPixelRoundingForTransparency: { "*": OpenSeadragon.SUBPIXEL_ROUNDING_OCCURRENCES.ALWAYS },
    animationTime: 0.4,
    preserveViewport: true,
    viewportMargins: coveredSides(),
    gestureSettingsMouse: { clickToZoom: false, dblClickToZoom: true },
  });
  viewer.canvas.ariaLabel = "The image. Arrow keys move it, plus and minus zoom, and Enter shows the middle pixel.";
  let margins = JSON.stringify(coveredSides());
  onLayoutChange(() => {
    if (margins === JSON.stringify(coveredSides())) return;
    margins = JSON.stringify(coveredSides());
    const isHome = Math.abs(viewer.viewport.getZoom() / viewer.viewport.getHomeZoom() - 1) < 1e-3;
    viewer.viewport.setMargins(coveredSides());
    if (isHome) viewer.viewport.goHome(true);
  });
  // An image that fails does not tell why, so ask again.
  viewer.addHandler("tile-load-failed", ({ tile }) => void request(tile.getUrl()).catch(showError));
  return viewer;
}

class ImageView {
  readonly opening = new Refresher(() => this.open());
  private readonly viewer = createViewer();
  private readonly slicer?: Slicer;
  private plane: Plane = [null, null];
  private size = "";
  private rangeOf: number | null = null;

  constructor(
    private readonly view: View,
    private readonly showMap: (shown: boolean) => void,
  ) {
    const { viewer } = this;
    if (view.shape.length > 2) this.slicer = new Slicer(view.shape, this.opening.run);
    viewer.addHandler("canvas-click", ({ quick, position }) => quick && this.pick(position));
    viewer.canvas.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") this.pick(viewer.viewport.pixelFromPoint(viewer.viewport.getCenter()));
    });
    viewer.addHandler("animation", () => this.showZoom());
    viewer.addHandler("animation-finish", () => {
      const { x, y } = viewer.viewport.getCenter();
      const camera = [x, y, viewer.viewport.getZoom()].map((value) => Number(value.toPrecision(9)));
      const isHome = viewer.viewport.getBounds().equals(viewer.viewport.getHomeBounds());
      remember("camera", isHome ? null : camera);
    });
    on("reset", "click", () => void viewer.viewport.goHome());
    setInterval(() => this.opening.running || void this.slicer?.timeline.advance().catch(showError), SLICE_MS);
  }

  private get front(): OpenSeadragon.TiledImage | undefined {
    return this.viewer.world.getItemAt(this.viewer.world.getItemCount() - 1);
  }

  private pick(position: OpenSeadragon.Point): void {
    const { shape } = this.view;
    const at = this.front?.viewerElementToImageCoordinates(position);
    const open = [at?.y ?? -1, at?.x ?? -1];
    const index = this.plane.map((fixed) => fixed ?? Math.floor(open.shift() ?? -1));
    if (index.some((place, axis) => place < 0 || place >= shape[axis])) return;
    const row = index.reduce((sum, place, axis) => sum + place * rowCount(shape.slice(axis + 1)), 0);
    pickRow(this.view, row).catch(showError);
  }

  private showZoom(): void {
    const zoom = this.front?.viewportToImageZoom(this.viewer.viewport.getZoom(true)) ?? 1;
    this.viewer.drawer.setImageSmoothingEnabled(zoom < 2);
    element("status").textContent = `Zoom ${count(Number((zoom * 100).toPrecision(3)))}%`;
  }

  /** The new picture loads over the old one, which goes when it is covered. */
  private async open(): Promise<void> {
    const { view, viewer, slicer } = this;
    element("stage").ariaBusy = "true";
    const property = chosenProperty();
    if (property !== null && property !== this.rangeOf) {
      const { min, max } = await withProgress(get<Range>(route(view, `page/range/${property}`)));
      showRange({ low: min, high: max }, slicer !== undefined && this.size === "");
      this.rangeOf = property;
    }
    this.showMap(property !== null);
    const plane = slicer?.plane ?? this.plane;
    const slice = plane.map((fixed) => fixed ?? ":").join(",");
    const query: Query = slicer ? { slice, range: property === null ? null : typedRange() } : {};
    const folder = property === null ? "tiles" : `tiles/property-${property}`;
    const getTileUrl = (level: number, x: number, y: number) =>
      route(view, `${folder}/image_files/${level}/${x}_${y}.png`, query);
    // The coarsest tile is there once all levels are.
    await withProgress(request(getTileUrl(0, 0, 0)));
    const [height, width] = view.shape.filter((_, axis) => plane[axis] === null);
    const image = await this.add({ width, height, tileSize: 256, getTileUrl });
    this.plane = plane;
    this.frame(image, `${select("axis").value} ${width} ${height}`);
    await new Promise((done) => {
      image.whenFullyLoaded(() => done(null));
      viewer.addOnceHandler("tile-load-failed", done);
      setTimeout(done, 3000);
    });
    this.dropOthers(image);
    element("stage").ariaBusy = String(!image.getFullyLoaded());
    image.addHandler("fully-loaded-change", ({ fullyLoaded }) => (element("stage").ariaBusy = String(!fullyLoaded)));
  }

  private add(tileSource: object): Promise<OpenSeadragon.TiledImage> {
    return new Promise((done, fail) => {
      this.viewer.world.addOnceHandler("add-item", ({ item }) => done(item));
      this.viewer.addTiledImage({ tileSource, error: ({ message }) => fail(new Error(message)) });
    });
  }

  private dropOthers(image: OpenSeadragon.TiledImage): void {
    const { world } = this.viewer;
    while (world.getItemAt(0) !== image) world.removeItem(world.getItemAt(0));
  }

  /** A picture of another shape gets a new view, and the first one that of the address. */
  private frame(image: OpenSeadragon.TiledImage, size: string): void {
    const { viewport } = this.viewer;
    const camera = this.size === "" ? recallNumbers("camera", 3) : null;
    if (size !== this.size) {
      this.dropOthers(image);
      viewport.goHome(true);
    }
    if (camera && camera[2] > 0) {
      viewport.zoomTo(camera[2], undefined, true).panTo(new OpenSeadragon.Point(camera[0], camera[1]), true);
    }
    this.size = size;
    this.showZoom();
  }
}

export async function showImage(view: View): Promise<void> {
  const map = view.cmap === null ? grey : (await loadColorMaps(view))[0][1];
  const isVolume = view.shape.length > 2;
  // A single property gets a legend where it has a map, or a range to set.
  const asPicture = view.color && (view.properties.length > 1 || (view.cmap === null && !isVolume));
  offerColors(view, asPicture ? [["Image", "own"]] : []);
  keep(select("color"));
  input("low").readOnly = input("high").readOnly = !isVolume;
  const { opening } = new ImageView(view, (shown) => showLegend(shown ? map : null));
  for (const id of ["color", "low", "high"]) on(id, "change", opening.run);
  await opening.run();
}
