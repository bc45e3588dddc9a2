// The shaders: round points coloured by RGB or through a map, and eye-dome lighting over them.
import * as three from "three";
import type { ColorMap } from "./colors";

const pointVertex = `
  attribute vec4 rgba;
  attribute float value;
  uniform float size;
  uniform vec2 range;
  uniform sampler2D map; // the colours, then those for below, above and NaN
  varying vec4 tint;

  vec4 mapped() {
    int steps = textureSize(map, 0).x - 3;
    float at = range.x == range.y ? sign(value - range.x) + 0.5 : (value - range.x) / (range.y - range.x);
    int index = at < 0.0 ? steps : at > 1.0 ? steps + 1 : min(int(at * float(steps)), steps - 1);
    bool missing = (floatBitsToUint(value) & 0x7fffffffu) > 0x7f800000u;
    return texelFetch(map, ivec2(missing ? steps + 2 : index, 0), 0);
  }

  void main() {
    #ifdef MAPPED
      tint = mapped();
    #else
      tint = vec4(rgba.rgb, 1.0);
    #endif
    gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
    gl_PointSize = size;
  }`;

const pointFragment = `
  uniform float size;
  varying vec4 tint;

  void main() {
    if (tint.a == 0.0 || (size > 2.5 && length(gl_PointCoord - 0.5) > 0.5)) discard;
    gl_FragColor = tint;
  }`;

export class PointMaterial extends three.ShaderMaterial {
  constructor(mapped: boolean) {
    super({ vertexShader: pointVertex, fragmentShader: pointFragment, defines: mapped ? { MAPPED: 1 } : {} });
    this.uniforms = { size: { value: 1 }, range: { value: new three.Vector2() }, map: { value: null } };
  }

  setSize(pixels: number): void {
    this.uniforms.size.value = pixels;
  }

  setMap(map: ColorMap, low: number, high: number): void {
    const channels = [...map.colors, map.below, map.above, map.nan].flat();
    const bytes = Uint8Array.from(channels, (part) => Math.round(part * 255));
    const texture = new three.DataTexture(bytes, bytes.length / 4, 1);
    texture.needsUpdate = true;
    (this.uniforms.map.value as three.Texture | null)?.dispose();
    this.uniforms.map.value = texture;
    this.uniforms.range.value = new three.Vector2(low, high);
  }
}

const screenVertex = `
  void main() {
    gl_Position = vec4(position.xy, 0.0, 1.0);
  }`;

// A pixel darkens by how far it lies behind its neighbours, which brings out shape without normals.
const screenFragment = `
  uniform sampler2D colors;
  uniform sampler2D depths;
  uniform float reach;
  uniform float strength;
  const vec3 ground = vec3(14.0, 17.0, 23.0) / 255.0;

  float logDistance(vec2 pixel) {
    ivec2 inside = clamp(ivec2(pixel), ivec2(0), textureSize(depths, 0) - 1);
    return -log2(max(1.0 - texelFetch(depths, inside, 0).r, 1e-9));
  }

  void main() {
    vec4 color = texelFetch(colors, ivec2(gl_FragCoord.xy), 0);
    float behind = 0.0;
    if (color.a > 0.0 && strength > 0.0) {
      float own = logDistance(gl_FragCoord.xy);
      for (int i = 0; i < 8; i++) {
        float angle = float(i) * 0.7853982;
        behind += clamp(own - logDistance(gl_FragCoord.xy + reach * vec2(cos(angle), sin(angle))), 0.0, 0.03) / 8.0;
      }
    }
    gl_FragColor = vec4(mix(ground, color.rgb * exp(-behind * strength), color.a), 1.0);
  }`;

/** Draws a scene off screen, and then onto the canvas with its shading. */
export class Painter {
  private readonly target = new three.WebGLRenderTarget(1, 1, { depthTexture: new three.DepthTexture(1, 1) });
  private readonly material = new three.ShaderMaterial({
    vertexShader: screenVertex,
    fragmentShader: screenFragment,
    uniforms: {
      colors: { value: this.target.texture },
      depths: { value: this.target.depthTexture },
      reach: { value: 1 },
      strength: { value: 0 },
    },
  });
  private readonly screen = new three.Mesh(new three.PlaneGeometry(2, 2), this.material);

  constructor(private readonly renderer: three.WebGLRenderer) {
    this.screen.frustumCulled = false;
    renderer.setClearColor(0, 0);
  }

  paint(scene: three.Scene, camera: three.Camera, shaded: boolean): void {
    const { renderer, target, material } = this;
    target.setSize(renderer.domElement.width, renderer.domElement.height);
    material.uniforms.reach.value = 1.5 * renderer.getPixelRatio();
    material.uniforms.strength.value = shaded ? 70 : 0;
    renderer.setRenderTarget(target);
    renderer.render(scene, camera);
    renderer.setRenderTarget(null);
    renderer.render(this.screen, camera);
  }
}
