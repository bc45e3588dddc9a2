// The server's routes, as the page uses them.

export interface Property {
  index: number;
  name: string;
}

export interface View {
  name: string;
  kind: "points" | "image";
  element: string;
  shape: number[];
  frames: number;
  position: number[];
  color: boolean;
  properties: Property[];
  labels: number;
  cmap: string | null;
  warnings: string[];
}

export interface Info {
  format: string;
  comments: string[];
  elements: { name: string; shape: number[] }[];
}

/** The extremes of a property, and the values between which nearly all of it lies. */
export interface Range {
  min: number;
  max: number;
  low: number;
  high: number;
}

export interface Progress {
  task: string | null;
  done: number;
  total: number;
}

export type Row = Record<string, unknown>;

export const rowCount = (shape: number[]) => shape.reduce((product, length) => product * length, 1);

/** As fetch, but a refusal is an error with the server's reason. */
export async function request(route: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  const response = await fetch(route, init).catch(() => {
    throw new Error("The server does not answer. Start plymap again, and reload this page.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export async function get<T>(route: string): Promise<T> {
  return (await (await request(route)).json()) as T;
}

/** One row. Its numbers are kept as the server spelled them, since a double would round wide integers. */
export async function getRow(view: View, index: number[]): Promise<Row> {
  const text = await (await request(`rows/${encodeURIComponent(view.element)}/${index.join(",")}`)).text();
  const stringsAndNumbers = /"(?:[^"\\]|\\.)*"|-?\d[\d.e+-]*/gi;
  const quoted = text.replace(stringsAndNumbers, (token) => (token[0] === '"' ? token : `"${token}"`));
  return (JSON.parse(quoted) as Row[])[0];
}
