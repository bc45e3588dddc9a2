// The server's routes, as the page uses them.

export interface Property {
  index: number;
  name: string;
  scalar: boolean;
}

/** What an element with positions has for a picture. Properties are given by their numbers. */
export interface Scene {
  /** A line graph in the plane has only two. */
  position: number[];
  /** What `--cmap` is most likely meant for, or -1. */
  measure: number;
  splits: number;
  /** 0 unless the rows are Gaussian splats. */
  splatsInPart: number;
  triangles: boolean;
  edges: boolean;
  normals: boolean;
  uv: boolean;
  faceColor: boolean;
  edgeColor: boolean;
  textures: string[];
  normalMaps: string[];
}

interface Info {
  format: string;
  comments: string[];
  elements: { name: string; shape: number[]; properties: { name: string; type: string }[] }[];
}

/** The element that is shown, and its file. */
export interface View {
  name: string;
  element: number;
  frames: number;
  /** The most that the table has. */
  columns: number;
  color: boolean;
  scene?: Scene;
  labels: number;
  cmap: string | null;
  formats: { name: string; extensions: string }[];
  warnings: string[];
  info: Info;
  elementName: string;
  shape: number[];
  rows: number;
  properties: Property[];
}

/** The extremes of a property, and the values between which nearly all of it lies. */
export interface Range {
  min: number;
  max: number;
  low: number;
  high: number;
}

export interface Bounds {
  up: number[];
  ranges: Range[];
}

export interface Progress {
  task: string | null;
  done: number;
  total: number;
}

export type Row = Record<string, unknown>;

export type Query = Record<string, string | number | number[] | null>;

export const rowCount = (shape: number[]) => shape.reduce((product, length) => product * length, 1);

/** The address of a route for the view's element. Null values are left out. */
export function route(view: View, path: string, query: Query = {}): string {
  const values = Object.entries({ element: view.element, ...query } as Query).filter(([, value]) => value !== null);
  return `${path}?${new URLSearchParams(values.map(([name, value]) => [name, String(value)])).toString()}`;
}

/** As fetch, but a refusal is an error with the server's reason. */
export async function request(address: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  const response = await fetch(address, init).catch(() => {
    throw new Error("The server does not answer. Start plymap again, and reload this page.");
  });
  if (!response.ok) throw new Error((await response.text()).trimEnd());
  return response;
}

export async function get<T>(address: string): Promise<T> {
  return (await (await request(address)).json()) as T;
}

export const getBytes = async (address: string) => (await request(address)).arrayBuffer();

/** Of the element with that number, or of the one that the server chose. */
export async function getView(element: string | null): Promise<View> {
  const address = `page/view?element=${encodeURIComponent(element ?? "")}`;
  const [view, info] = await Promise.all([get<View>(address), get<Info>("info")]);
  const { name, shape, properties } = info.elements[view.element];
  return {
    ...view,
    info,
    elementName: name,
    shape,
    rows: rowCount(shape),
    properties: properties.map(({ name, type }, index) => ({ name, index, scalar: !type.includes(":") })),
  };
}

/** One row. Its numbers are kept as the server spelled them, since a double would round wide integers. */
export async function getRow(view: View, index: number[]): Promise<Row> {
  const text = await (await request(`rows/${encodeURIComponent(view.elementName)}/${index.join(",")}`)).text();
  const stringsAndNumbers = /"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi;
  const quoted = text.replace(stringsAndNumbers, (token) => (token[0] === '"' ? token : `"${token}"`));
  return (JSON.parse(quoted) as Row[])[0];
}
