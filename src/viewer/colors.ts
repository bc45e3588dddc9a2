// Colour maps, and the controls and legend that choose one.
import { recall, recallNumbers, remember } from "./address";
import { get, type Range, type View } from "./api";
import { element, input, offer, on, select } from "./dom";

/** Red, green, blue and alpha, from 0 to 1. */
export type Color = number[];

/** The range is cut into one equal step for each colour. */
export interface ColorMap {
  colors: Color[];
  below: Color;
  above: Color;
  nan: Color;
}

function blend(...stops: number[]): ColorMap {
  const colors = Array.from({ length: 256 }, (_, step) => {
    const at = (step / 255) * (stops.length - 1);
    const first = Math.min(Math.floor(at), stops.length - 2);
    const channel = (stop: number, shift: number) => ((stops[stop] >> shift) & 255) / 255;
    const mix = (shift: number) => channel(first, shift) * (first + 1 - at) + channel(first + 1, shift) * (at - first);
    return [mix(16), mix(8), mix(0), 1];
  });
  return { colors, below: colors[0], above: colors[255], nan: [0.45, 0.45, 0.45, 1] };
}

export const grey = blend(0x000000, 0xffffff);

const builtIn: [string, ColorMap][] = [
  ["Lagoon", blend(0x4a3a9c, 0x2f7fb8, 0x2bb5a0, 0x8fd860, 0xfbe93c)],
  ["Ember", blend(0x4b2680, 0xb23a78, 0xf2703f, 0xfcc04a, 0xfdf7c3)],
  ["Blue to red", blend(0x4a7bea, 0xa9c6fa, 0xf4f1ec, 0xf6ab85, 0xdc4638)],
  ["Grey", grey],
];

/** The user's .cmap, if there is one, and then the built-in maps. */
export async function loadColorMaps(view: View): Promise<[string, ColorMap][]> {
  return view.cmap === null ? builtIn : [[view.cmap, await get<ColorMap>("page/colors")], ...builtIn];
}

/** Lists the file's own kinds of colour, each a label and a word for the server, and then each scalar property. */
export function offerColors(view: View, own: [string, string][]): void {
  const properties = view.properties.filter(({ scalar }) => scalar).map(({ name, index }) => [name, String(index)]);
  select("color").replaceChildren(...[...own, ...properties].map(([label, value]) => new Option(label, value)));
  offer("color");
  for (const id of ["low", "high"]) on(id, "input", () => remember("range", typedRange()));
}

/** The chosen property, or null for one of the file's own kinds of colour. */
export function chosenProperty(): number | null {
  return /^\d+$/.test(select("color").value) ? Number(select("color").value) : null;
}

export const typedRange = () => ["low", "high"].map((id) => Number(input(id).value));

/** Rounds the ends to about a thousandth of the range between them. With `recalled`, those of the address win. */
export function showRange({ low, high }: Pick<Range, "low" | "high">, recalled: boolean): void {
  const digits = 4 + Math.floor(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low)));
  const rounded = [low, high].map((end) =>
    digits < 17 && !Number.isInteger(end) ? Number(end.toPrecision(digits)) : end,
  );
  const typed = recalled ? recallNumbers("range", 2) : null;
  [input("low").value, input("high").value] = (typed ?? rounded).map(String);
  if (!typed && recall("range") !== null) remember("range", null);
}

export function showLegend(map: ColorMap | null): void {
  element("legend").hidden = map === null;
  if (map === null) return;
  const bar = element("legend-bar") as HTMLCanvasElement;
  const pixels = new ImageData(bar.width, 1);
  for (let x = 0; x < bar.width; x++) {
    const color = map.colors[Math.floor(((x + 0.5) / bar.width) * map.colors.length)];
    pixels.data.set(
      color.map((channel) => channel * 255),
      4 * x,
    );
  }
  bar.getContext("2d")?.putImageData(pixels, 0, 0);
}
