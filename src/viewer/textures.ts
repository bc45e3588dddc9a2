// Loads the textures that a mesh's header names, once. Each is transparent until it is there, and if it is missing.
import * as three from "three";
import { request, type Scene } from "./api";
import { reasonOf, showNotice } from "./dom";
import type { Uniforms } from "./shading";
import type { Stage } from "./stage";

const MOST_NOTICES = 3;

const none = Object.assign(new three.DataTexture(new Uint8Array(4), 1, 1), { needsUpdate: true });

export class Textures {
  /** For each of the header's textures, its picture and its map of normals. */
  readonly uniforms: Uniforms[];
  loading = 0;
  private failures = 0;

  constructor(
    scene: Scene,
    private readonly stage: Stage,
  ) {
    this.uniforms = Array.from({ length: Math.max(scene.textures.length, scene.normalMaps.length) }, (_, i) => ({
      picture: this.start(scene.textures.at(i), `page/texture/${i}`),
      normalMap: this.start(scene.normalMaps.at(i), `page/texture/normal-${i}`),
    }));
  }

  private start(name: string | undefined, address: string): three.IUniform<three.Texture> {
    const uniform: three.IUniform<three.Texture> = { value: none };
    if (name === undefined) return uniform;
    this.loading++;
    void this.load(name, address)
      .then(
        (texture) => (uniform.value = texture),
        (error: unknown) => ++this.failures <= MOST_NOTICES && showNotice(`${reasonOf(error)}. Its faces are plain.`),
      )
      .finally(() => {
        this.loading--;
        this.stage.stale = true;
      });
    return uniform;
  }

  /** A texture's v runs upwards, and an image's rows downwards. */
  private async load(name: string, address: string): Promise<three.Texture> {
    const options = { imageOrientation: "flipY", premultiplyAlpha: "none", colorSpaceConversion: "none" } as const;
    const image = await createImageBitmap(await (await request(address)).blob(), options).catch(() => {
      throw new Error(`the texture "${name}" is damaged`);
    });
    const wrap = three.RepeatWrapping;
    return Object.assign(new three.Texture(image), { wrapS: wrap, wrapT: wrap, anisotropy: 4, needsUpdate: true });
  }
}
