// The canvas, the camera and its orbit. In the scene, the bulk of the cloud fills the unit sphere.
import * as three from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Range } from "./api";
import { element } from "./dom";
import { Painter } from "./shading";

/** For each axis that may be up: the axis, and where the camera starts. */
const poses: Record<string, number[][]> = {
  X: [[1, 0, 0], [0.6, 0.4, -1]],
  Y: [[0, 1, 0], [0.25, 0.3, 1]],
  Z: [[0, 0, 1], [0.4, -1, 0.75]],
};

/** All of each axis, but for points that lie far from the rest. */
function bulk(ranges: Range[]): three.Box3 {
  const margin = Math.max(...ranges.map(({ low, high }) => high - low)) / 4 || Infinity;
  return new three.Box3(
    new three.Vector3(...ranges.map(({ min, low }) => (low - min > margin ? low : min))),
    new three.Vector3(...ranges.map(({ max, high }) => (max - high > margin ? high : max))),
  );
}

export class Stage {
  readonly renderer = new three.WebGLRenderer({ depth: false });
  readonly camera = new three.PerspectiveCamera(45);
  /** In the file's coordinates. */
  readonly centre: three.Vector3;
  readonly radius: number;
  /** Something changed since the last painting. */
  stale = true;
  private readonly painter = new Painter(this.renderer);
  private controls?: OrbitControls;

  constructor(ranges: Range[]) {
    const box = bulk(ranges);
    this.centre = box.getCenter(new three.Vector3());
    this.radius = Math.hypot(...box.getSize(new three.Vector3())) / 2 || 1;
    element("stage").append(this.renderer.domElement);
    window.addEventListener("resize", () => this.resize());
    this.resize();
  }

  /** Puts an object whose coordinates count from `origin`, in the file's units, into the scene's. */
  place(object: three.Object3D, origin: three.Vector3): void {
    object.position.copy(this.toScene(origin));
    object.scale.setScalar(1 / this.radius);
    object.updateMatrixWorld(true);
  }

  toScene(position: three.Vector3): three.Vector3 {
    return position.clone().sub(this.centre).divideScalar(this.radius);
  }

  /** Window pixels and depth for a position in the scene, or null outside the view. */
  toWindow(position: three.Vector3): three.Vector3 | null {
    const { x, y, z } = position.clone().project(this.camera);
    const seen = Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) <= 1;
    return seen ? new three.Vector3(((1 + x) / 2) * innerWidth, ((1 - y) / 2) * innerHeight, z) : null;
  }

  /** The controls take the up axis only when they are made. */
  reset(up: string): void {
    const [axis, start] = poses[up];
    this.camera.up.fromArray(axis);
    this.camera.position.fromArray(start).setLength(2.6 / Math.min(this.camera.aspect, 1));
    this.controls?.dispose();
    this.controls = new OrbitControls(this.camera, this.renderer.domElement);
    this.controls.zoomToCursor = true;
    this.controls.zoomSpeed = 2;
    this.controls.addEventListener("change", () => this.follow());
    this.follow();
  }

  orbitAround(position: three.Vector3): void {
    this.controls?.target.copy(position);
    this.controls?.update();
  }

  paint(scene: three.Scene, shaded: boolean): void {
    this.painter.paint(scene, this.camera, shaded);
    this.stale = false;
  }

  private follow(): void {
    const distance = this.controls?.getDistance() ?? 1;
    this.camera.near = distance / 100;
    this.camera.far = Math.max(distance, 1) * 1e4;
    this.camera.updateProjectionMatrix();
    this.camera.updateMatrixWorld();
    this.stale = true;
  }

  private resize(): void {
    this.renderer.setPixelRatio(devicePixelRatio);
    this.renderer.setSize(innerWidth, innerHeight, false);
    this.camera.aspect = innerWidth / innerHeight;
    this.follow();
  }
}
