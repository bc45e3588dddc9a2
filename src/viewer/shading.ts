// The shaders: points, surfaces and lines, coloured by the file or through a map, and eye-dome lighting over points.
import * as three from "three";
import type { ColorMap } from "./colors";

export const GROUND = 0x0e1117;

/** The uniforms that all materials follow. Lengths are the scene's. */
export const look = {
  size: { value: 1 },
  lit: { value: true },
  /** 0 for a surface, 1 for a surface with its edges, and 2 for the edges alone. */
  wires: { value: 0 },
  clipMin: { value: new three.Vector3() },
  clipMax: { value: new three.Vector3() },
};

/** How one property becomes colours. The shader gets values from `origin`, so that large ones keep their digits. */
export class Palette {
  readonly uniforms = { range: { value: new three.Vector2() }, map: { value: null as three.Texture | null } };

  constructor(
    readonly property: number,
    readonly origin: number,
  ) {}

  set(map: ColorMap, [low, high]: number[]): void {
    const channels = [...map.colors, map.below, map.above, map.nan].flat();
    const bytes = Uint8Array.from(channels, (part) => Math.round(part * 255));
    this.uniforms.map.value?.dispose();
    this.uniforms.map.value = Object.assign(new three.DataTexture(bytes, bytes.length / 4, 1), { needsUpdate: true });
    this.uniforms.range.value.set(low - this.origin, high - this.origin);
  }
}

// A mesh has faces nearer to the camera than `reach`, and points beyond.
const shared = `
  uniform vec2 range;
  uniform sampler2D map; // the colours, then those for below, above and NaN
  uniform vec3 clipMin;
  uniform vec3 clipMax;
  uniform float reach;
  const vec3 ground = vec3(14.0, 17.0, 23.0) / 255.0;
  const vec4 plain = vec4(vec3(205.0 / 255.0), 1.0);

  vec4 mapped(float value) {
    int steps = textureSize(map, 0).x - 3;
    float at = range.x == range.y ? sign(value - range.x) + 0.5 : (value - range.x) / (range.y - range.x);
    int index = at < 0.0 ? steps : at > 1.0 ? steps + 1 : min(int(at * float(steps)), steps - 1);
    bool missing = (floatBitsToUint(value) & 0x7fffffffu) > 0x7f800000u;
    return texelFetch(map, ivec2(missing ? steps + 2 : index, 0), 0);
  }

  bool isClipped(vec3 place) {
    return any(lessThan(place, clipMin)) || any(greaterThan(place, clipMax));
  }`;

const pointVertex = `${shared}
  attribute vec4 rgba;
  attribute float value;
  uniform float size;
  varying vec4 tint;

  void main() {
    #if defined(MAPPED)
      tint = mapped(value);
    #elif defined(PLAIN)
      tint = plain;
    #else
      tint = vec4(rgba.rgb, 1.0);
    #endif
    vec4 seen = modelViewMatrix * vec4(position, 1.0);
    bool hidden = isClipped((modelMatrix * vec4(position, 1.0)).xyz) || length(seen.xyz) < reach;
    gl_Position = hidden ? vec4(2.0, 2.0, 2.0, 1.0) : projectionMatrix * seen;
    gl_PointSize = size;
  }`;

const pointFragment = `
  uniform float size;
  varying vec4 tint;

  void main() {
    if (tint.a == 0.0 || (size > 2.5 && length(gl_PointCoord - 0.5) > 0.5)) discard;
    gl_FragColor = tint;
  }`;

const surfaceVarying = `
  varying vec4 tint;
  varying vec3 place;
  varying vec3 seen;
  varying vec3 given; // the file's normal, or zero
  varying vec3 inside; // for each side, 0 on it and 1 at the corner across; always 0 if it only cuts a polygon
  varying vec2 detail; // a value, or a place in the texture`;

const surfaceVertex = `${surfaceVarying}
  attribute vec4 rgba;
  attribute vec2 extra;

  void main() {
    tint = rgba;
    detail = extra;
    place = (modelMatrix * vec4(position, 1.0)).xyz;
    seen = (modelViewMatrix * vec4(position, 1.0)).xyz;
    #ifdef NORMALS
      given = mat3(viewMatrix) * normal;
    #else
      given = vec3(0.0);
    #endif
    inside = vec3(equal(ivec3(gl_VertexID % 3), ivec3(0, 1, 2))) * rgba.a;
    gl_Position = projectionMatrix * vec4(seen, 1.0);
  }`;

// The lights move with the camera. A texture mostly has light in it already, so it gets less.
const surfaceFragment = `${shared}${surfaceVarying}
  uniform bool lit;
  uniform int wires;
  uniform sampler2D picture;
  uniform sampler2D normalMap; // in the mesh's own axes; transparent where there is none

  vec3 light(vec3 color, vec3 normal, vec3 facet, float strength) {
    vec3 eye = normalize(-seen);
    normal = dot(normal, normal) > 0.0 ? normalize(normal) : facet;
    normal *= dot(normal, facet) < 0.0 ? -1.0 : 1.0;
    vec3 key = normalize(vec3(-0.45, 0.6, 0.66));
    vec3 level = vec3(0.15, 0.16, 0.19) + vec3(0.66, 0.63, 0.58) * max(dot(normal, key), 0.0) +
                 vec3(0.09, 0.13, 0.2) * max(dot(normal, normalize(vec3(0.85, -0.2, 0.3))), 0.0) +
                 0.28 * max(dot(normal, eye), 0.0);
    float gloss = 0.1 * pow(max(dot(normal, normalize(key + eye)), 0.0), 40.0);
    return mix(color, color * level + gloss, strength);
  }

  void main() {
    vec4 color = vec4(tint.rgb, 1.0);
    vec3 normal = given;
    float strength = 1.0;
    #if defined(MAPPED)
      color = mapped(detail.x);
    #elif defined(TEXTURED)
      vec4 texel = texture2D(picture, detail);
      vec4 bump = texture2D(normalMap, detail);
      color.rgb = mix(plain.rgb, texel.rgb, texel.a);
      normal = bump.a > 0.0 ? mat3(viewMatrix) * (2.0 * bump.rgb - 1.0) : normal;
      strength = 1.0 - 0.6 * texel.a * (1.0 - bump.a);
    #endif
    #ifndef LINES
      vec3 facet = normalize(cross(normalize(dFdx(seen)), normalize(dFdy(seen))));
      vec3 step = fwidth(inside);
      vec3 pixels = mix(vec3(9.0), inside / step, greaterThan(step, vec3(0.0)));
      float wire = 1.0 - smoothstep(0.0, 1.1, min(pixels.x, min(pixels.y, pixels.z)));
      if (lit) color.rgb = light(color.rgb, normal, facet, strength);
      if (wires > 0) color.rgb = wires == 1 ? mix(color.rgb, ground, 0.7 * wire) : mix(ground, color.rgb, wire);
    #endif
    if (color.a == 0.0 || isClipped(place) || length(seen) > reach) discard;
    gl_FragColor = vec4(color.rgb, 1.0);
  }`;

export type Uniforms = Record<string, three.IUniform>;

/** `flags` are the names that the shaders test for. */
export function createMaterial(kind: "points" | "surface", flags: Record<string, boolean>, uniforms: Uniforms) {
  return new three.ShaderMaterial({
    vertexShader: kind === "points" ? pointVertex : surfaceVertex,
    fragmentShader: kind === "points" ? pointFragment : surfaceFragment,
    defines: flags,
    uniforms: { ...look, ...uniforms },
    side: three.DoubleSide,
    // Faces stand back a little, so that edges on them show.
    polygonOffset: kind === "surface",
    polygonOffsetFactor: 1,
    polygonOffsetUnits: 1,
  });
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
    depthTest: false,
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
  }

  paint(scene: three.Object3D, camera: three.Camera, shaded: boolean): void {
    const { renderer, target, material } = this;
    target.setSize(renderer.domElement.width, renderer.domElement.height);
    material.uniforms.reach.value = 1.5 * renderer.getPixelRatio();
    material.uniforms.strength.value = shaded ? 70 : 0;
    renderer.setRenderTarget(target);
    renderer.setClearColor(0, 0);
    renderer.render(scene, camera);
    renderer.setRenderTarget(null);
    renderer.render(this.screen, camera);
  }
}
