// The layer of Gaussian splats, which Spark sorts and draws. They come in parts, those that matter most first, until
// the budget is full. This file and Spark are a script of their own, which only such a scene loads.
import { SparkRenderer, SplatEdit, SplatEditSdf, SplatEditSdfType, SplatFileType, SplatMesh } from "@sparkjsdev/spark";
import * as three from "three";
import { get, getBytes, route } from "./api";
import { counted, showError } from "./dom";
import { type Choices, type Hit, type Layer, Picker } from "./layer";

/** A click looks through fainter splats. */
const LEAST_PICKED_OPACITY = 0.2;
const PICKED_PIXELS = 8;

export class Splats implements Layer {
  readonly root = new three.Scene();
  readonly hasPoints = false;
  private readonly spark: SparkRenderer;
  private readonly outside = new SplatEditSdf({ type: SplatEditSdfType.BOX, invert: true, opacity: 0 });
  /** A part that the filter left empty is null. */
  private readonly parts: (SplatMesh | null)[] = [];
  private loading = false;
  private stopped = false;
  private changed = false;

  constructor(private readonly choices: Choices) {
    const onDirty = () => (this.changed = true);
    // Most scenes are trained with 0.3 added to each splat's variance on screen, and its opacity left as it is.
    const options = { onDirty, enableLod: false, preBlurAmount: 0.3, blurAmount: 0, maxPixelRadius: 2048 };
    this.spark = new SparkRenderer({ renderer: choices.stage.renderer, ...options });
    this.root.add(this.spark, new SplatEdit().add(this.outside));
  }

  get settled(): boolean {
    return !this.changed && !this.loading && !this.spark.sorting;
  }

  async load(): Promise<void> {
    if (this.choices.view.rows > 0) await this.addPart();
  }

  update(budget: number): boolean {
    const { view, scene, stage } = this.choices;
    const wanted =
      view.rows <= budget ? Math.ceil(view.rows / scene.splatsInPart) : Math.floor(budget / scene.splatsInPart);
    for (const part of this.parts.splice(wanted)) {
      part?.removeFromParent().dispose();
      this.changed = true;
    }
    if (this.parts.length < wanted && !this.loading && !this.stopped) this.addPart().catch(showError);
    stage.clip.getCenter(this.outside.position);
    stage.clip.getSize(this.outside.scale).divideScalar(2).clampScalar(0, 1e15);
    const { changed } = this;
    this.changed = false;
    // A new order is worth showing at once, since the old one is for another view.
    stage.stale ||= changed && !this.loading;
    return changed;
  }

  describe(): string {
    return counted(
      this.parts.reduce((sum, part) => sum + (part?.numSplats ?? 0), 0),
      "splat",
    );
  }

  pick(x: number, y: number): Hit | null {
    const { view, stage, where } = this.choices;
    const picker = new Picker(stage, x, y, PICKED_PIXELS);
    for (const [number, part] of this.parts.entries()) {
      const findRow = async (index: number) =>
        (await get<{ row: number }>(route(view, `page/splats/${number}/row/${index}`, { where }))).row;
      part?.forEachSplat((index, centre, _scales, _rotation, opacity) => {
        if (opacity >= LEAST_PICKED_OPACITY) picker.consider(centre.applyMatrix4(part.matrixWorld), index, findRow);
      });
    }
    return picker.hit;
  }

  dispose(): void {
    this.stopped = true;
    for (const part of this.parts) part?.dispose();
    this.spark.dispose();
  }

  private async addPart(): Promise<void> {
    const { view, stage, where } = this.choices;
    const number = this.parts.length;
    this.loading = true;
    try {
      const fileBytes = await getBytes(route(view, `page/splats/${number}`, { where, origin: stage.centre.toArray() }));
      const isEmpty = new TextDecoder().decode(fileBytes.slice(0, 64)).includes("element vertex 0\n");
      const options = { fileBytes, fileType: SplatFileType.PLY, extSplats: true, raycastable: false };
      const part = isEmpty ? null : await new SplatMesh(options).initialized;
      if (this.stopped || number !== this.parts.length) return part?.dispose();
      this.parts.push(part);
      if (part) {
        stage.place(part, stage.centre);
        this.root.add(part);
      }
      this.changed = true;
    } catch (error) {
      this.stopped = true;
      throw error;
    } finally {
      this.loading = false;
    }
  }
}
