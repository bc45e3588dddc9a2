// The layer of points: one served octree. potree-core chooses, loads and evicts its nodes; this draws them.
import { Potree, type PointCloudOctree } from "potree-core";
import * as three from "three";
import { get, request, route } from "./api";
import { counted, showError } from "./dom";
import { type Choices, type Hit, type Layer, Picker } from "./layer";
import { createMaterial } from "./shading";

/** What the loader has for Potree 2.0 beyond its declared types. */
interface LoadedNode {
  geometry: three.BufferGeometry | null;
  boundingBox: three.Box3;
  byteOffset: bigint;
  byteSize: bigint;
  numPoints: number;
  level: number;
}

interface Octree {
  offset: three.Vector3;
  numNodesLoading: number;
  loader: { workerPool: unknown };
}

/** Each loader would otherwise start workers of its own, and never end them. */
let workerPool: unknown;

function preciseValues(source: three.BufferGeometry, name: string): ArrayLike<number> {
  const attribute = source.getAttribute(name) as unknown as { potree: { preciseBuffer: ArrayLike<number> } };
  return attribute.potree.preciseBuffer;
}

export class Cloud implements Layer {
  readonly root = new three.Scene();
  readonly hasPoints = true;
  settled = false;
  private readonly potree = new Potree();
  private readonly drawn = new Map<LoadedNode, three.Points>();
  private readonly folder: string;
  private readonly material: three.ShaderMaterial;
  private tree?: PointCloudOctree;
  private failed = false;

  /** Points nearer to the camera than `reach` are left out. */
  constructor(
    private readonly choices: Choices,
    reach = { value: 0 },
  ) {
    const { view, stage, palette, frame, color } = choices;
    this.folder = [
      "potree",
      ...(frame === null ? [] : [`frame-${frame}`]),
      ...(stage.needsDoubles ? ["exact"] : []),
      palette ? `property-${palette.property}` : "color",
    ].join("/");
    const flags = { MAPPED: palette !== null, PLAIN: !view.color || color === "plain" };
    this.material = createMaterial("points", flags, { ...palette?.uniforms, reach });
  }

  async load(): Promise<void> {
    const { view, stage, where } = this.choices;
    const tree = await this.potree.loadPointCloud(`${this.folder}/metadata.json`, {
      getUrl: (url) => Promise.resolve(url),
      // The loader hides a failure, and would ask again for ever.
      fetch: (url, init) =>
        request(route(view, url as string, { where }), init).catch((error: unknown) => {
          this.failed = true;
          showError(error);
          throw error;
        }),
    });
    const octree = tree.pcoGeometry as Octree;
    octree.loader.workerPool = workerPool ??= octree.loader.workerPool;
    stage.place(tree, octree.offset);
    this.tree = tree;
  }

  update(budget: number, pointPixels: number): boolean {
    const { tree, potree } = this;
    const { stage } = this.choices;
    this.settled = this.failed;
    if (!tree || this.failed) return false;
    potree.pointBudget = budget;
    // A node is loaded once the cells of its parent are about half a point wide, which leaves no holes. The loader
    // cannot judge that where the axes are stretched, so the budget alone decides.
    tree.minNodePixelSize = stage.stretch[1] === 1 ? 15 * Math.min(pointPixels, 3) : 0;
    const { nodeLoadPromises } = potree.updatePointClouds([tree], stage.camera, stage.renderer);
    const octree = tree.pcoGeometry as Octree;
    this.settled = nodeLoadPromises.length === 0 && octree.numNodesLoading === 0;
    const seen = new Set(tree.visibleNodes.map((node) => node.geometryNode as unknown as LoadedNode));
    let changed = false;
    for (const node of seen) {
      if (node.geometry && !this.drawn.has(node)) this.add(node, node.geometry, octree.offset);
    }
    for (const [node, points] of this.drawn) {
      changed ||= points.visible !== seen.has(node);
      points.visible = seen.has(node);
      if (!node.geometry) this.remove(node, points);
    }
    return changed;
  }

  describe(): string {
    const shown = [...this.drawn].filter(([, points]) => points.visible);
    const points = shown.reduce((sum, [node, { geometry }]) => sum + (geometry.index?.count ?? node.numPoints), 0);
    const level = shown.reduce((deepest, [node]) => Math.max(deepest, node.level), 0);
    return `${counted(points, "point")}, down to level ${level}`;
  }

  pick(x: number, y: number, pointPixels: number): Hit | null {
    const { view, stage } = this.choices;
    const picker = new Picker(stage, x, y, pointPixels);
    for (const [node, points] of this.drawn) {
      picker.considerVertices(points, async (index) => {
        const point = Number((node.byteOffset * BigInt(node.numPoints)) / node.byteSize) + index;
        return (await get<{ row: number }>(route(view, `${this.folder}/row/${point}`))).row;
      });
    }
    return picker.hit;
  }

  dispose(): void {
    for (const [node, points] of this.drawn) this.remove(node, points);
    this.tree?.dispose();
    // The next layer takes over the compiled shader first.
    setTimeout(() => this.material.dispose(), 1000);
  }

  private add(node: LoadedNode, source: three.BufferGeometry, offset: three.Vector3): void {
    const { stage, palette } = this.choices;
    const geometry = new three.BufferGeometry();
    const points = new three.Points(geometry, this.material);
    if (source.hasAttribute("exact x")) {
      const centre = stage.centre.toArray();
      const axes = ["x", "y", "z"].map((axis) => preciseValues(source, `exact ${axis}`));
      const coordinate = (_: number, i: number) => axes[i % 3][Math.floor(i / 3)] - centre[i % 3];
      const positions = new Float32Array(3 * node.numPoints).map(coordinate);
      geometry.setAttribute("position", new three.BufferAttribute(positions, 3));
      stage.place(points, stage.centre);
    } else {
      geometry.setAttribute("position", source.getAttribute("position"));
      stage.place(points, offset.clone().add(node.boundingBox.min));
    }
    if (palette) {
      const values = Float32Array.from(preciseValues(source, "value"), (value) => value - palette.origin);
      geometry.setAttribute("value", new three.BufferAttribute(values, 1));
    } else if (source.hasAttribute("rgba")) {
      geometry.setAttribute("rgba", source.getAttribute("rgba"));
    }
    if (source.hasAttribute("kept")) {
      const kept = preciseValues(source, "kept");
      const indices = new Uint32Array(node.numPoints).map((_, i) => i).filter((i) => kept[i]);
      geometry.setIndex(new three.BufferAttribute(indices, 1));
    }
    // The loader has culled already; with a sphere at hand, three.js does not compute one.
    geometry.boundingSphere = new three.Sphere();
    points.frustumCulled = points.visible = false;
    this.root.add(points);
    this.drawn.set(node, points);
  }

  private remove(node: LoadedNode, points: three.Points): void {
    points.geometry.dispose();
    this.root.remove(points);
    this.drawn.delete(node);
  }
}
