// The canvas, the camera and its orbit. In the scene, the bulk of the cloud fills the unit sphere.
import * as three from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { recallNumbers, remember } from "./address";
import type { Range } from "./api";
import { coveredSides, element, onLayoutChange } from "./dom";
import { GROUND, look, Painter } from "./shading";

/** For each axis that may be up: the axis, and where the camera starts. */
export const poses: Record<string, number[][]> = {
  X: [[1, 0, 0], [0.6, 0.4, -1]],
  Y: [[0, 1, 0], [0.25, 0.3, 1]],
  Z: [[0, 0, 1], [0.4, -1, 0.75]],
  "-X": [[-1, 0, 0], [-0.6, 0.4, 1]],
  "-Y": [[0, -1, 0], [0.25, -0.3, -1]],
  "-Z": [[0, 0, -1], [0.4, 1, -0.75]],
};

/** Rounding to floats must not clip a point that lies on the box. */
const CLIP_MARGIN = 1e-6;

/** All of each axis, but for points that lie far from the rest. */
function bulk(ranges: Range[], stretch: number[]): three.Box3 {
  const margin = Math.max(...ranges.map(({ low, high }, axis) => (high - low) * stretch[axis])) / 4 || Infinity;
  return new three.Box3(
    new three.Vector3(...ranges.map(({ min, low }, axis) => ((low - min) * stretch[axis] > margin ? low : min))),
    new three.Vector3(...ranges.map(({ max, high }, axis) => ((max - high) * stretch[axis] > margin ? high : max))),
  );
}

/** Null where the browser has no WebGL 2. Only faces and lines gain from antialiasing. */
export function createRenderer(forMesh: boolean): three.WebGLRenderer | null {
  const canvas = document.createElement("canvas");
  const context = canvas.getContext("webgl2", { antialias: forMesh, depth: forMesh, alpha: false });
  return context && new three.WebGLRenderer({ canvas, context });
}

export class Stage {
  readonly camera = new three.PerspectiveCamera(45);
  /** In the file's coordinates. */
  readonly bulk: three.Box3;
  readonly centre: three.Vector3;
  /** From the file's units to the scene's. */
  readonly scale: three.Vector3;
  readonly clip = new three.Box3(look.clipMin.value, look.clipMax.value);
  /** Outliers, or the stretch, make Potree's 32-bit positions too coarse, so that doubles are needed as well. */
  readonly needsDoubles: boolean;
  /** Something changed since the last painting. */
  stale = true;
  private readonly painter: Painter;
  private controls?: OrbitControls;
  private layout = "";

  /** `stretch` is the length of one unit of each axis. A flat scene is seen from above, whichever way is up. */
  constructor(
    readonly renderer: three.WebGLRenderer,
    ranges: Range[],
    readonly stretch: number[],
    private readonly flat: boolean,
  ) {
    this.bulk = bulk(ranges, stretch);
    this.centre = this.bulk.getCenter(new three.Vector3());
    const units = new three.Vector3(...stretch);
    const radius = Math.hypot(...this.bulk.getSize(new three.Vector3()).multiply(units)) / 2 || 1;
    this.scale = units.divideScalar(radius);
    this.needsDoubles = Math.max(...ranges.map(({ min, max }) => max - min)) * Math.max(...this.scale) > 200;
    this.painter = new Painter(renderer);
    this.setClip(null);
    const canvas = Object.assign(renderer.domElement, { tabIndex: 0, role: "application" });
    canvas.ariaLabel =
      "The scene. Arrow keys move it, and turn it with Shift. Plus and minus zoom. Enter picks the middle.";
    canvas.addEventListener("keydown", ({ key }) =>
      this.zoom(key === "+" || key === "=" ? 0.8 : key === "-" ? 1.25 : 1),
    );
    canvas.addEventListener("webglcontextrestored", () => (this.stale = true));
    element("stage").append(canvas);
    onLayoutChange(() => this.resize());
    this.resize();
  }

  /** Puts an object whose coordinates count from `origin`, in the file's units, into the scene's. */
  place(object: three.Object3D, origin: three.Vector3): void {
    object.position.copy(this.toScene(origin));
    object.scale.copy(this.scale);
    object.updateMatrixWorld(true);
  }

  toScene(position: three.Vector3): three.Vector3 {
    return position.clone().sub(this.centre).multiply(this.scale);
  }

  /** Window pixels and depth for a position in the scene in front of the camera. */
  project(position: three.Vector3): three.Vector3 {
    const { x, y, z } = position.clone().project(this.camera);
    return new three.Vector3(((1 + x) / 2) * innerWidth, ((1 - y) / 2) * innerHeight, z);
  }

  /** Likewise for any position, or null outside the view. */
  toWindow(position: three.Vector3): three.Vector3 | null {
    const at = this.project(position);
    return at.x >= 0 && at.x <= innerWidth && at.y >= 0 && at.y <= innerHeight && Math.abs(at.z) <= 1 ? at : null;
  }

  /** `box` is as in the selection. */
  setClip(box: number[] | null): void {
    const corner = (first: number) => this.toScene(new three.Vector3().fromArray(box ?? [], first));
    if (box) this.clip.set(corner(0), corner(3)).expandByScalar(CLIP_MARGIN);
    else this.clip.set(new three.Vector3().setScalar(-1e30), new three.Vector3().setScalar(1e30));
    this.stale = true;
  }

  /** With `recalled`, the camera of the address wins. The controls take the up axis only when they are made. */
  reset(up: string, recalled: boolean): void {
    const [axis, start] = poses[up];
    const kept = recalled ? recallNumbers("camera", 6) : null;
    const keptPlace = (first: number) => this.toScene(new three.Vector3().fromArray(kept ?? [], first));
    this.camera.up.fromArray(axis);
    this.camera.position.fromArray(this.flat && !axis[2] ? [0, 0, 1] : start);
    this.camera.position.setLength(2.6 / Math.min(this.camera.aspect, 1));
    if (kept) this.camera.position.copy(keptPlace(0));
    else if (!recalled) remember("camera", null);
    this.controls?.dispose();
    this.controls = new OrbitControls(this.camera, this.renderer.domElement);
    Object.assign(this.controls, { zoomToCursor: true, zoomSpeed: 2, keyPanSpeed: 20, keyRotateSpeed: 10 });
    this.controls.listenToKeyEvents(this.renderer.domElement);
    if (kept) this.orbitAround(keptPlace(3));
    this.controls.addEventListener("change", () => {
      this.follow();
      this.rememberCamera();
    });
    this.follow();
  }

  /** Where the window shows what the camera looks at. */
  get middle(): three.Vector3 {
    return this.project(this.controls?.target ?? new three.Vector3());
  }

  orbitAround(position: three.Vector3): void {
    this.controls?.target.copy(position);
    this.controls?.update();
  }

  /** Points go through eye-dome lighting. Surfaces and splats bring their own shading. */
  paint(scene: three.Object3D, hasPoints: boolean): void {
    if (hasPoints) {
      this.painter.paint(scene, this.camera, look.lit.value);
    } else {
      this.renderer.setClearColor(GROUND, 1);
      this.renderer.render(scene, this.camera);
    }
    this.stale = false;
  }

  private zoom(factor: number): void {
    if (!this.controls || factor === 1) return;
    this.camera.position.lerp(this.controls.target, 1 - factor);
    this.controls.update();
  }

  /** In the file's coordinates, to a millionth of the distance between the camera and what it looks at. */
  private rememberCamera(): void {
    if (!this.controls) return;
    const step = (1e-6 * this.controls.getDistance()) / Math.max(...this.scale);
    const decimals = three.MathUtils.clamp(Math.ceil(-Math.log10(step)), 0, 100);
    const places = [this.camera.position, this.controls.target].map((at) =>
      at.clone().divide(this.scale).add(this.centre),
    );
    remember(
      "camera",
      places.flatMap((at) => at.toArray()).map((value) => Number(value.toFixed(decimals))),
    );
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
    const { camera, renderer } = this;
    const { left, top, bottom } = coveredSides();
    const ratio = Math.min(devicePixelRatio, 2);
    const layout = String([innerWidth, innerHeight, ratio, left, top, bottom]);
    if (layout === this.layout) return;
    this.layout = layout;
    renderer.setDrawingBufferSize(innerWidth, innerHeight, ratio);
    camera.setViewOffset(innerWidth, innerHeight, -left / 2, (bottom - top) / 2, innerWidth, innerHeight);
    camera.zoom = Math.max(
      Math.min(innerWidth - left, innerHeight - top - bottom) / Math.min(innerWidth, innerHeight),
      0.2,
    );
    this.follow();
  }
}
