// Describes the served file, and starts the view that suits it.
import { get, type Info, rowCount, type View } from "./api";
import { count, element, on, showError, textElement, withProgress } from "./dom";
import { showImage } from "./image";
import { showPoints } from "./points";

const MAX_NOTES = 200;

function describe(view: View, info: Info): void {
  const name = view.name.slice(view.name.lastIndexOf("/") + 1);
  const [height, width] = view.shape.map(count);
  const size = view.kind === "image" ? `${width} × ${height} pixels` : `${count(rowCount(view.shape))} points`;
  document.title = `${name} – plymap`;
  element("name").textContent = name;
  element("summary").textContent = `${size} · ${info.format}`;
  const notes = [...view.warnings, ...info.comments].slice(0, MAX_NOTES);
  element("notes").replaceChildren(...notes.map((note) => textElement("li", note)));
  element("about").hidden = notes.length === 0;
}

async function start(): Promise<void> {
  const [view, info] = await withProgress(Promise.all([get<View>("page/view"), get<Info>("info")]));
  describe(view, info);
  on("unpick", "click", () => {
    element("picked").hidden = true;
  });
  await (view.kind === "image" ? showImage(view) : showPoints(view, info));
  describe(await get<View>("page/view"), info); // reading the body may have added warnings
}

start().catch(showError);
