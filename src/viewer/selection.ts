// The rows that are selected, by an expression and a box, and their download. The picture and the table follow it.
import { recall, remember } from "./address";
import { get, request, route, type View } from "./api";
import { element, input, on, reasonOf, select, withProgress } from "./dom";

export const selection = {
  where: null as string | null,
  /** The least x, y and z, and then the greatest, in the file's coordinates. */
  box: null as number[] | null,
};

export type Change = keyof typeof selection;

export const selectionListeners: ((change: Change) => void | Promise<void>)[] = [];

export async function announce(change: Change): Promise<void> {
  await Promise.all(selectionListeners.map(async (listener) => listener(change)));
}

/** An expression with a mistake gets the server's reason, with a caret under the place, and changes nothing. */
async function applyFilter(view: View): Promise<void> {
  const where = input("filter").value.trim() || null;
  const check = async () => (where ? get(route(view, "page/count", { where, end: 0 })) : null);
  const mistake = await check().then(() => null, reasonOf);
  element("filter-error").textContent = mistake;
  input("filter").ariaInvalid = String(mistake !== null);
  if (mistake !== null || where === selection.where) return;
  selection.where = where;
  remember("filter", where);
  await announce("where");
}

async function download(view: View): Promise<void> {
  const format = select("format").value;
  const frame = view.frames > 1 ? input("frame").value : null;
  const fetching = request(route(view, "page/download", { ...selection, frame, format }));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await withProgress(fetching.then((response) => response.blob())));
  const stem = element("name")
    .textContent.replace(/(\.(gz|bz2|zst))?$/, "")
    .replace(/\.\w+$/, "");
  link.download = `${stem}-selection${select("format").selectedOptions[0].text}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function offerFormats(view: View): void {
  const suited = view.scene ? ["ply", "ply2", "csv", "jsonl", "npy"] : ["csv", "jsonl", "ply2", "npy"];
  const formats = suited.flatMap((name) => view.formats.filter((format) => format.name === name));
  const extension = (name: string, all: string[]) => (all.includes(`.${name}`) ? `.${name}` : all[0]);
  const options = formats.map(({ name, extensions }) => new Option(extension(name, extensions.split(" ")), name));
  select("format").replaceChildren(...options);
  const own = formats.find(({ name }) => name === view.info.format);
  if (own && view.scene) select("format").value = own.name;
}

function exampleFilter(view: View): string {
  const property = view.scene ? view.properties[view.scene.position.at(-1) ?? 0] : view.properties.at(0);
  if (!property || !/^[a-z_][\w.]{0,15}$/i.test(property.name)) return "an expression";
  const isText = view.info.elements[view.element].properties[property.index].type.startsWith("string");
  return property.scalar ? `${property.name} > 0` : isText ? `contains(${property.name}, "word")` : "an expression";
}

export async function startSelection(view: View): Promise<void> {
  offerFormats(view);
  input("filter").placeholder = exampleFilter(view);
  input("filter").value = recall("filter") ?? "";
  on("filter", "change", () => applyFilter(view));
  on("download", "click", () => download(view));
  await applyFilter(view);
}
