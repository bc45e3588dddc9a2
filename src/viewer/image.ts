// Shows a 2D element through OpenSeadragon.
import OpenSeadragon from "openseadragon";
import { get, type Range, request, type View } from "./api";
import { chosenProperty, grey, loadColorMaps, offerColors, showLegend, showRange } from "./colors";
import { count, element, input, on, showError, showRow, withProgress } from "./dom";

function createViewer(view: View): OpenSeadragon.Viewer {
  const viewer = OpenSeadragon({
    element: element("stage"),
    drawer: "canvas",
    showNavigationControl: false,
    maxZoomPixelRatio: 32,
    smoothTileEdgesMinZoom: Infinity,
    animationTime: 0.4,
    preserveViewport: true,
    gestureSettingsMouse: { clickToZoom: false, dblClickToZoom: true },
  });
  const [height, width] = view.shape;
  viewer.addHandler("canvas-click", ({ quick, position }) => {
    const { x, y } = viewer.viewport.viewerElementToImageCoordinates(position);
    if (quick && x >= 0 && x < width && y >= 0 && y < height) {
      showRow(view, Math.floor(y) * width + Math.floor(x)).catch(showError);
    }
  });
  const showZoom = () => {
    const zoom = viewer.viewport.viewportToImageZoom(viewer.viewport.getZoom(true));
    viewer.drawer.setImageSmoothingEnabled(zoom < 2);
    element("status").textContent = `Zoom ${count(Number((zoom * 100).toPrecision(3)))}%`;
  };
  viewer.addHandler("open", showZoom);
  viewer.addHandler("animation", showZoom);
  viewer.world.addHandler("add-item", ({ item }) => {
    item.addHandler("fully-loaded-change", ({ fullyLoaded }) => (element("stage").ariaBusy = String(!fullyLoaded)));
  });
  // An image that fails does not tell why, so ask again.
  viewer.addHandler("tile-load-failed", ({ tile }) => void request(tile.getUrl()).catch(showError));
  return viewer;
}

export async function showImage(view: View): Promise<void> {
  const map = view.cmap === null ? grey : (await loadColorMaps(view))[0][1];
  const viewer = createViewer(view);
  input("low").readOnly = input("high").readOnly = true;

  async function open(): Promise<void> {
    element("stage").ariaBusy = "true";
    const property = chosenProperty();
    const folder = property === null ? "tiles" : `tiles/property-${property}`;
    // The coarsest tile is there once all levels are.
    await withProgress(request(`${folder}/image_files/0/0_0.png`));
    const range = property === null ? null : await get<Range>(`page/range/${property}`);
    if (property !== chosenProperty()) return;
    if (range) showRange({ low: range.min, high: range.max }, false);
    showLegend(range && map);
    viewer.open({ tileSource: `${folder}/image.dzi` });
  }

  offerColors(view, view.color && (view.cmap === null || view.properties.length > 1) ? "Image" : null);
  on("color", "change", open);
  on("reset", "click", () => void viewer.viewport.goHome());
  await open();
}
