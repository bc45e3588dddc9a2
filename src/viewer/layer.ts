// What points, surfaces and splats have in common: each is a layer that loads for the camera, and can be picked.
import * as three from "three";
import type { Scene, View } from "./api";
import type { Palette } from "./shading";
import type { Stage } from "./stage";

/** What the user had chosen when a layer was made. Another choice makes another layer. */
export interface Choices {
  view: View;
  scene: Scene;
  stage: Stage;
  /** A value of the Colour list, and for a property its palette. */
  color: string;
  palette: Palette | null;
  where: string | null;
  frame: number | null;
  /** Null for a whole mesh. */
  splits: number | null;
}

export interface Hit {
  position: three.Vector3;
  findRow: () => Promise<number>;
}

export interface Layer {
  readonly root: three.Object3D;
  /** The last update found nothing more to load. */
  readonly settled: boolean;
  readonly hasPoints: boolean;
  /** Resolves once the layer can be updated. */
  load: (budget: number) => Promise<void>;
  /** Loads towards what the camera needs, and returns whether the picture changed. */
  update: (budget: number, pointPixels: number) => boolean;
  /** What covers a pixel of the window, or else lies closest to it. */
  pick: (x: number, y: number, pointPixels: number) => Hit | null;
  describe: () => string;
  dispose: () => void;
}

const PICK_PIXELS = 8;

/** Keeps, of the points that it is shown, the front one that covers a pixel of the window, or else the closest. */
export class Picker {
  hit: Hit | null = null;
  private gap = PICK_PIXELS;
  private depth = Infinity;
  private readonly at = new three.Vector3();

  constructor(
    private readonly stage: Stage,
    private readonly x: number,
    private readonly y: number,
    private readonly pointPixels: number,
  ) {}

  /** `position` is in the scene, and is not kept. */
  consider(position: three.Vector3, index: number, findRow: (index: number) => Promise<number>): void {
    const at = this.at.copy(position).project(this.stage.camera);
    const [across, down] = [((1 + at.x) / 2) * innerWidth - this.x, ((1 - at.y) / 2) * innerHeight - this.y];
    const gap = Math.max(Math.sqrt(across * across + down * down), this.pointPixels / 2);
    const isBetter = Math.abs(at.z) <= 1 && (gap < this.gap || (gap === this.gap && at.z < this.depth));
    if (!isBetter || !this.stage.clip.containsPoint(position)) return;
    [this.gap, this.depth] = [gap, at.z];
    this.hit = { position: position.clone(), findRow: () => findRow(index) };
  }

  considerVertices(object: three.Points | three.Mesh | three.Line, findRow: (index: number) => Promise<number>): void {
    const { index } = object.geometry;
    const positions = object.geometry.getAttribute("position");
    const position = new three.Vector3();
    for (let i = 0; object.visible && i < (index ?? positions).count; i++) {
      const vertex = index ? index.getX(i) : i;
      this.consider(position.fromBufferAttribute(positions, vertex).applyMatrix4(object.matrixWorld), vertex, findRow);
    }
  }
}
