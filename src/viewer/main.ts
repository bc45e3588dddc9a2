// Describes the served file, and starts the view that suits the chosen element.
import { recall, restart } from "./address";
import { getView, rowCount, type View } from "./api";
import { count, counted, element, offer, on, select, showError, showNotice, textElement, withProgress } from "./dom";
import { showImage } from "./image";
import { pickRow } from "./picked";
import { showScene } from "./scene";
import { startSelection } from "./selection";
import { createRenderer } from "./stage";
import { startTable } from "./table";

const MAX_NOTES = 200;
const MAX_ELEMENTS = 1000;

const isGrid = (view: View) => view.shape.length > 1 && view.rows > 0 && view.properties.some(({ scalar }) => scalar);

function sizeOf(view: View): string {
  const { scene, shape, rows } = view;
  if (!scene && shape.length === 2) return `${count(shape[1])} × ${count(shape[0])} pixels`;
  if (!scene) return shape.length > 2 ? shape.map(count).join(" × ") : counted(rows, "row");
  if (scene.splatsInPart > 0) return counted(rows, "splat");
  const pieces = view.info.elements.find(
    ({ name }) => name === (scene.triangles ? "face" : scene.edges ? "edge" : null),
  );
  if (pieces && rowCount(pieces.shape) > 0) return counted(rowCount(pieces.shape), pieces.name);
  return scene.triangles ? `${count(rows)} vertices` : counted(rows, "point");
}

function describe(view: View): void {
  const name = view.name
    .replace(/^(\w+:\/\/[^?#]*).*/, "$1")
    .replace(/\/+$/, "")
    .replace(/.*\//s, "");
  document.title = `${name} – plymap`;
  element("name").textContent = name;
  element("summary").textContent = `${sizeOf(view)} · ${view.info.format}`;
  const notes = [...view.warnings, ...view.info.comments].slice(0, MAX_NOTES);
  element("notes").replaceChildren(...notes.map((note) => textElement("li", note)));
  element("about").hidden = notes.length === 0;
}

function offerElements({ info, element: chosen }: View): void {
  const options = info.elements
    .map(({ name, shape }, i) => ({ label: `${name} · ${shape.map(count).join(" × ")}`, i }))
    .filter(({ i }) => i < MAX_ELEMENTS || i === chosen);
  select("element").replaceChildren(
    ...options.map(({ label, i }) => new Option(label, String(i), false, i === chosen)),
  );
  offer("element", options.length > 1);
  on("element", "change", () => restart("element", select("element").value, true));
}

async function start(): Promise<void> {
  (element("panel") as HTMLDetailsElement).open = !matchMedia("(max-width: 720px), (max-height: 380px)").matches;
  on("close-error", "click", () => void (element("error").hidden = true));
  const view = await withProgress(getView(recall("element")));
  const { scene } = view;
  describe(view);
  offerElements(view);
  on("unpick", "click", () => pickRow(view, null));
  await startSelection(view);
  const renderer = scene ? createRenderer(scene.triangles || scene.edges) : null;
  if (scene && !renderer)
    showNotice("This browser has no WebGL 2, so it cannot draw the scene. The table has its rows.");
  const hasPicture = scene ? renderer !== null : isGrid(view);
  startTable(view, !hasPicture);
  if (scene && renderer) await showScene(view, scene, renderer);
  else if (hasPicture) await showImage(view);
  else element("stage").ariaBusy = "false";
  describe(await getView(String(view.element))); // reading the body may have added warnings
}

start().catch(showError);
