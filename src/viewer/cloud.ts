// One served octree. potree-core chooses, loads and evicts its nodes; this draws them and picks among them.
import { Potree, type PointCloudOctree } from "potree-core";
import * as three from "three";
import { request } from "./api";
import { showError } from "./dom";
import type { PointMaterial } from "./shading";
import type { Stage } from "./stage";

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

export interface Hit {
  point: number;
  position: three.Vector3;
}

const PICK_PIXELS = 8;

/** Each loader would otherwise start workers of its own, and never end them. */
let workerPool: unknown;

function preciseValues(source: three.BufferGeometry, name: string): ArrayLike<number> {
  const attribute = source.getAttribute(name) as unknown as { potree: { preciseBuffer: ArrayLike<number> } };
  return attribute.potree.preciseBuffer;
}

export class Cloud {
  readonly scene = new three.Scene();
  /** The last update found nothing more to load. */
  settled = false;
  private readonly potree = new Potree();
  private readonly drawn = new Map<LoadedNode, three.Points>();
  private tree?: PointCloudOctree;
  private failed = false;

  /** Values reach the shader counted from `valueOrigin`, so that large ones keep their digits. */
  constructor(
    private readonly stage: Stage,
    readonly folder: string,
    readonly material: PointMaterial,
    readonly valueOrigin: number,
  ) {}

  async load(): Promise<void> {
    const tree = await this.potree.loadPointCloud(`${this.folder}/metadata.json`, {
      getUrl: (url) => Promise.resolve(url),
      // The loader hides a failure, and would ask again for ever.
      fetch: (url, init) =>
        request(url, init).catch((error: unknown) => {
          this.failed = true;
          showError(error);
          throw error;
        }),
    });
    const octree = tree.pcoGeometry as Octree;
    octree.loader.workerPool = workerPool ??= octree.loader.workerPool;
    this.stage.place(tree, octree.offset);
    this.tree = tree;
  }

  /** Loads towards what the camera needs, and returns whether the scene changed. */
  update(budget: number, pointPixels: number): boolean {
    const { tree, potree, stage } = this;
    this.settled = this.failed;
    if (!tree || this.failed) return false;
    potree.pointBudget = budget;
    // A node is loaded once the cells of its parent are about half a point wide, which leaves no holes.
    tree.minNodePixelSize = 15 * Math.min(pointPixels, 3);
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

  visibleNodes(): LoadedNode[] {
    return [...this.drawn].filter(([, points]) => points.visible).map(([node]) => node);
  }

  /** The front point that covers a pixel of the window, or else the closest one. */
  pick(x: number, y: number, pointPixels: number): Hit | null {
    const { camera } = this.stage;
    const at = new three.Vector3();
    let hit: Hit | null = null;
    let [bestGap, bestDepth] = [PICK_PIXELS, Infinity];
    for (const [node, points] of this.drawn) {
      const matrix = camera.projectionMatrix.clone().multiply(camera.matrixWorldInverse).multiply(points.matrixWorld);
      const positions = points.geometry.getAttribute("position");
      for (let i = 0; points.visible && i < positions.count; i++) {
        at.fromBufferAttribute(positions, i).applyMatrix4(matrix);
        const [across, down] = [((1 + at.x) / 2) * innerWidth - x, ((1 - at.y) / 2) * innerHeight - y];
        const gap = Math.max(Math.sqrt(across * across + down * down), pointPixels / 2);
        if (!(Math.abs(at.z) <= 1 && (gap < bestGap || (gap === bestGap && at.z < bestDepth)))) continue;
        [bestGap, bestDepth] = [gap, at.z];
        hit = {
          point: Number((node.byteOffset * BigInt(node.numPoints)) / node.byteSize) + i,
          position: points.localToWorld(new three.Vector3().fromBufferAttribute(positions, i)),
        };
      }
    }
    return hit;
  }

  dispose(): void {
    for (const [node, points] of this.drawn) this.remove(node, points);
    this.tree?.dispose();
  }

  private add(node: LoadedNode, source: three.BufferGeometry, offset: three.Vector3): void {
    const geometry = new three.BufferGeometry();
    const points = new three.Points(geometry, this.material);
    if (source.hasAttribute("exact x")) {
      const centre = this.stage.centre.toArray();
      const axes = ["x", "y", "z"].map((axis) => preciseValues(source, `exact ${axis}`));
      const coordinate = (_: number, i: number) => axes[i % 3][Math.floor(i / 3)] - centre[i % 3];
      const positions = new Float32Array(3 * node.numPoints).map(coordinate);
      geometry.setAttribute("position", new three.BufferAttribute(positions, 3));
      this.stage.place(points, this.stage.centre);
    } else {
      geometry.setAttribute("position", source.getAttribute("position"));
      this.stage.place(points, offset.clone().add(node.boundingBox.min));
    }
    if (source.hasAttribute("value")) {
      const values = Float32Array.from(preciseValues(source, "value"), (value) => value - this.valueOrigin);
      geometry.setAttribute("value", new three.BufferAttribute(values, 1));
    } else {
      geometry.setAttribute("rgba", source.getAttribute("rgba"));
    }
    // The loader has culled already; with a sphere at hand, three.js does not compute one.
    geometry.boundingSphere = new three.Sphere();
    points.frustumCulled = points.visible = false;
    this.scene.add(points);
    this.drawn.set(node, points);
  }

  private remove(node: LoadedNode, points: three.Points): void {
    points.geometry.dispose();
    this.scene.remove(points);
    this.drawn.delete(node);
  }
}
