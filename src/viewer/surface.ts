// The layer of a mesh: its triangles and edges, which the server has sorted into patches (see server/patch.h).
//
// A mesh within the budget is loaded whole. Of a larger one, the patches in view are loaded from the nearest on, while
// the budget lasts and their triangles can be told apart. Beyond the first that is missing, the vertices show as points.
import * as three from "three";
import { get, getBytes, route, rowCount } from "./api";
import { Cloud } from "./cloud";
import { counted, reasonOf, showError, showNotice } from "./dom";
import { type Choices, type Hit, type Layer, Picker } from "./layer";
import { createMaterial } from "./shading";
import type { Textures } from "./textures";

const MOST_LOADING = 4;
/** Faces replace points once each would cover this many pixels of its patch's box. */
const PIXELS_FOR_A_FACE = 3;
const ALL = 1e30;

interface Listed {
  corners: number;
  count: number;
  min: number[];
  max: number[];
}

interface Patch extends Listed {
  index: number;
  middle: three.Vector3;
  /** In the scene. */
  box: three.Box3;
  distance: number;
  asked: boolean;
  object?: three.Mesh | three.LineSegments;
  rows?: Uint32Array;
}

/** Draws the triangles texture by texture. Material 0 is for those with none. */
function groupByTexture(geometry: three.BufferGeometry, uv: Float32Array, textureCount: number): void {
  const groups = Array.from({ length: textureCount + 1 }, (): number[] => []);
  for (let corner = 0; corner < uv.length / 3; corner++) {
    const number = uv[3 * (corner - (corner % 3)) + 2];
    groups[Number.isInteger(number) && number >= 0 && number < textureCount ? number + 1 : 0].push(corner);
  }
  geometry.setIndex(groups.flat());
  let start = 0;
  for (const [material, { length }] of groups.entries()) {
    if (length > 0) geometry.addGroup(start, length, material);
    start += length;
  }
}

export class Surface implements Layer {
  readonly root = new three.Scene();
  settled = false;
  private readonly reach = { value: 0 };
  private readonly faces: three.ShaderMaterial[];
  private readonly lines: three.ShaderMaterial;
  private patches?: Patch[];
  private cloud?: Cloud;
  private loading = 0;
  private arrived = false;
  private stopped = false;

  /** `textures` is null unless they are the chosen colour. */
  constructor(
    private readonly choices: Choices,
    private readonly textures: Textures | null,
  ) {
    const { palette, scene } = choices;
    const flags = { MAPPED: palette !== null, NORMALS: scene.normals };
    const uniforms = { ...palette?.uniforms, reach: this.reach };
    const textured = (textures?.uniforms ?? []).map((own) =>
      createMaterial("surface", { ...flags, TEXTURED: true }, { ...uniforms, ...own }),
    );
    this.faces = [createMaterial("surface", flags, uniforms), ...textured];
    this.lines = createMaterial("surface", { ...flags, LINES: true }, uniforms);
  }

  get hasPoints(): boolean {
    return this.cloud?.root.visible ?? false;
  }

  /** A mesh that will be past the budget does not wait for its patches. */
  async load(budget: number): Promise<void> {
    const { view, splits } = this.choices;
    const faces = view.info.elements.filter(({ name }) => name === "face" || name === "edge");
    const isLarge = splits === null && Math.max(view.rows, ...faces.map(({ shape }) => rowCount(shape))) > budget;
    if (isLarge) await this.addCloud();
    const listing = this.list();
    if (!this.cloud) await listing;
  }

  update(budget: number, pointPixels: number): boolean {
    const before = this.reach.value;
    const { wanted, reach } = this.choose(budget);
    const missing = [...wanted].filter(({ object }) => !object);
    for (const patch of missing) {
      if (!patch.asked && this.loading < MOST_LOADING && !this.stopped) this.fetchPatch(patch);
    }
    if (reach < ALL && !this.cloud) this.addCloud().catch(showError);
    this.reach.value = this.cloud ? Math.min(reach, missing.at(0)?.distance ?? ALL) : ALL;
    let changed = this.showOnly(wanted, budget) || this.arrived || before !== this.reach.value;
    this.arrived = false;
    if (this.cloud) this.cloud.root.visible = this.reach.value < ALL;
    if (this.cloud?.root.visible) changed = this.cloud.update(budget, pointPixels) || changed;
    const waits = !this.patches || (missing.length > 0 && !this.stopped) || (this.textures?.loading ?? 0) > 0;
    this.settled = !waits && (!this.hasPoints || (this.cloud?.settled ?? true));
    return changed;
  }

  describe(): string {
    const shown = (this.patches ?? []).filter(({ object }) => object?.visible);
    const sum = (corners: number) =>
      shown.reduce((total, patch) => total + (patch.corners === corners ? (patch.rows?.length ?? 0) / corners : 0), 0);
    const { triangles, edges } = this.choices.scene;
    return [
      ...(triangles && (sum(3) > 0 || !this.hasPoints) ? [counted(sum(3), "triangle")] : []),
      ...(edges && (sum(2) > 0 || !this.hasPoints) ? [counted(sum(2), "edge")] : []),
      ...(this.cloud?.root.visible ? [this.cloud.describe()] : []),
    ].join(" and ");
  }

  /** A click on a triangle picks its nearest vertex. */
  pick(x: number, y: number, pointPixels: number): Hit | null {
    const { stage } = this.choices;
    const shown = (this.patches ?? []).flatMap(({ object, rows }) =>
      object?.visible && rows ? [{ object, rows }] : [],
    );
    const ray = new three.Raycaster();
    ray.setFromCamera(new three.Vector2((2 * x) / innerWidth - 1, 1 - (2 * y) / innerHeight), stage.camera);
    const hits = ray.intersectObjects(
      shown.map(({ object }) => object).filter((object) => object instanceof three.Mesh),
    );
    const hit = hits.find(({ point, distance }) => stage.clip.containsPoint(point) && distance < this.reach.value);
    const patch = shown.find(({ object }) => object === hit?.object);
    if (hit?.face && patch) {
      const positions = patch.object.geometry.getAttribute("position");
      const corners = [hit.face.a, hit.face.b, hit.face.c].map((corner) => ({
        position: patch.object.localToWorld(new three.Vector3().fromBufferAttribute(positions, corner)),
        findRow: () => Promise.resolve(patch.rows[corner]),
      }));
      return corners.sort((a, b) => a.position.distanceTo(hit.point) - b.position.distanceTo(hit.point))[0];
    }
    const picker = new Picker(stage, x, y, pointPixels);
    for (const { object, rows } of shown) picker.considerVertices(object, (corner) => Promise.resolve(rows[corner]));
    return picker.hit ?? (this.cloud?.root.visible ? this.cloud.pick(x, y, pointPixels) : null);
  }

  dispose(): void {
    this.stopped = true;
    for (const patch of this.patches ?? []) this.drop(patch);
    this.cloud?.dispose();
    // The next layer takes over the compiled shaders first.
    setTimeout(() => [...this.faces, this.lines].forEach((material) => material.dispose()), 1000);
  }

  private async addCloud(): Promise<void> {
    if (this.choices.scene.position.length < 3) return;
    this.cloud = new Cloud(this.choices, this.reach);
    this.root.add(this.cloud.root);
    await this.cloud.load();
  }

  /** Faces that cannot be read leave the points. */
  private async list(): Promise<void> {
    const { view, stage, splits } = this.choices;
    const listed = await get<Listed[]>(route(view, "page/mesh/patches", { splits })).catch((error: unknown) => {
      showNotice(`The faces cannot be shown: ${reasonOf(error)}`);
      return [];
    });
    this.patches = listed.map((patch, index) => {
      const [min, max] = [new three.Vector3(...patch.min), new three.Vector3(...patch.max)];
      const box = new three.Box3(stage.toScene(min), stage.toScene(max)).expandByScalar(1e-5);
      return { ...patch, index, box, middle: min.add(max).divideScalar(2), distance: 0, asked: false };
    });
  }

  /** The patches to show, the nearest first, and the distance up to which they are all that is in view. */
  private choose(budget: number): { wanted: Set<Patch>; reach: number } {
    const { camera, clip } = this.choices.stage;
    const patches = this.patches ?? [];
    if (patches.length === 0) return { wanted: new Set(), reach: 0 };
    for (const patch of patches) patch.distance = patch.box.distanceToPoint(camera.position);
    patches.sort((a, b) => a.distance - b.distance);
    if (patches.reduce((sum, { count }) => sum + count, 0) <= budget) return { wanted: new Set(patches), reach: ALL };
    const matrix = camera.projectionMatrix.clone().multiply(camera.matrixWorldInverse);
    const frustum = new three.Frustum().setFromProjectionMatrix(matrix);
    const inView = patches.filter(({ box }) => frustum.intersectsBox(box) && clip.intersectsBox(box));
    let left = budget;
    const past = inView.findIndex(({ count }) => (left -= count) < 0);
    if (past < 0) return { wanted: new Set(inView), reach: ALL };
    const focal = (camera.projectionMatrix.elements[5] * innerHeight) / 2;
    const pixels = ({ box, distance }: Patch) => ((box.min.distanceTo(box.max) * focal) / distance) ** 2 / 2;
    const tooFine = inView.findIndex((patch, i) => i === past || pixels(patch) < PIXELS_FOR_A_FACE * patch.count);
    return { wanted: new Set(inView.slice(0, tooFine)), reach: inView[tooFine].distance };
  }

  /** Hides the other patches, and keeps as many of the nearest of them as one more budget allows. */
  private showOnly(wanted: Set<Patch>, budget: number): boolean {
    let [changed, spare] = [false, budget];
    for (const patch of this.patches ?? []) {
      if (!patch.object) continue;
      changed ||= patch.object.visible !== wanted.has(patch);
      patch.object.visible = wanted.has(patch);
      if (!wanted.has(patch) && (spare -= patch.count) < 0) this.drop(patch);
    }
    return changed;
  }

  private drop(patch: Patch): void {
    patch.object?.removeFromParent().geometry.dispose();
    Object.assign(patch, { object: undefined, rows: undefined, asked: false });
  }

  private fetchPatch(patch: Patch): void {
    const { view, color, palette, where, splits } = this.choices;
    patch.asked = true;
    this.loading++;
    void getBytes(route(view, `page/mesh/${patch.index}`, { color, origin: palette?.origin ?? null, where, splits }))
      .then((bytes) => this.stopped || this.add(patch, bytes))
      .catch((error: unknown) => {
        this.stopped = true;
        showError(error);
      })
      .finally(() => this.loading--);
  }

  private add(patch: Patch, bytes: ArrayBuffer): void {
    const { scene, stage, palette } = this.choices;
    const extraWords = palette ? 1 : this.textures ? 3 : 0;
    const corners = bytes.byteLength / 4 / (5 + (scene.normals ? 3 : 0) + extraWords);
    const floats = (before: number, words: number) => new Float32Array(bytes, 4 * corners * before, corners * words);
    const geometry = new three.BufferGeometry();
    geometry.setAttribute("position", new three.BufferAttribute(floats(0, 3), 3));
    geometry.setAttribute("rgba", new three.BufferAttribute(new Uint8Array(bytes, 16 * corners, 4 * corners), 4, true));
    if (scene.normals) geometry.setAttribute("normal", new three.BufferAttribute(floats(5, 3), 3));
    const extra = floats(scene.normals ? 8 : 5, extraWords);
    if (extraWords > 0) geometry.setAttribute("extra", new three.BufferAttribute(extra, extraWords));
    const isTextured = this.textures !== null && patch.corners === 3;
    if (isTextured) groupByTexture(geometry, extra, this.faces.length - 1);
    const radius = 0.501 * new three.Vector3(...patch.max).distanceTo(new three.Vector3(...patch.min));
    geometry.boundingSphere = new three.Sphere(new three.Vector3(), radius);
    patch.rows = new Uint32Array(bytes, 12 * corners, corners);
    patch.object =
      patch.corners === 3
        ? new three.Mesh(geometry, isTextured ? this.faces : this.faces[0])
        : new three.LineSegments(geometry, this.lines);
    stage.place(patch.object, patch.middle);
    this.root.add(patch.object);
    this.arrived = true;
  }
}
