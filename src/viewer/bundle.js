// Builds the page outside the source tree, for meson.build.
//   node bundle.js install FOLDER         puts the locked packages in FOLDER, unless they are there
//   node bundle.js embed FOLDER OUTPUT.c  bundles the page with them, and writes its files as a C table
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

const source = path.dirname(fileURLToPath(import.meta.url));
const [command, folder, output] = process.argv.slice(2);
const modules = path.resolve(folder, "node_modules");
const read = (...parts) => fs.readFileSync(path.join(...parts), "utf8");

function install() {
  const stamp = path.join(modules, ".installed");
  const lock = read(source, "package-lock.json");
  if (fs.existsSync(stamp) && read(stamp) === lock) return;
  fs.mkdirSync(folder, { recursive: true });
  for (const name of ["package.json", "package-lock.json"]) {
    fs.writeFileSync(path.join(folder, name), read(source, name));
  }
  const flags = ["--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline", "--fetch-retries=0"];
  execFileSync("npm", ["ci", ...flags], { cwd: folder, stdio: "inherit" });
  fs.writeFileSync(stamp, lock);
}

// potree-core carries the Brotli decoder, whose notice is the comment that opens its source. Spark carries fflate.
function licences() {
  const notices = {
    "three.js": read(modules, "three/LICENSE"),
    "potree-core": read(modules, "potree-core/LICENSE"),
    "brotli.js": read(modules, "brotli/dec/decode.js").split("*/")[0].replace("/*", ""),
    "base64-js": read(modules, "base64-js/LICENSE"),
    OpenSeadragon: read(modules, "openseadragon/LICENSE.txt"),
    Spark: read(modules, "@sparkjsdev/spark/LICENSE"),
    fflate: read(modules, "fflate/LICENSE"),
  };
  return Object.entries(notices).map(([name, text]) => `======== ${name} ========\n\n${text}\n\n`).join("");
}

// What is imported on demand, which is the splat renderer, becomes a script of its own.
function scripts() {
  const esbuild = createRequire(path.resolve(folder, "package.json"))("esbuild");
  // From a copy beside the packages, since those that a linter installs beside the source would be found first.
  const copy = path.resolve(folder, "source");
  fs.cpSync(source, copy, { recursive: true, filter: (file) => path.basename(file) !== "node_modules" });
  const { outputFiles } = esbuild.buildSync({
    entryPoints: { viewer: path.join(copy, "main.ts") },
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    target: "es2022",
    banner: { js: "/* The licences of the packages in this file are at /licenses.txt. */" },
    outdir: "scripts",
    write: false,
  });
  return outputFiles.map((file) => [`/${path.basename(file.path)}`, "text/javascript", file.text]);
}

function literal(text) {
  const escape = (byte) => `\\${byte.toString(8).padStart(3, "0")}`;
  const bytes = (character) => [...new globalThis.TextEncoder().encode(character)].map(escape).join("");
  return `"${text.replace(/[^ -~]|["\\?]/gu, bytes)}"`;
}

function embed() {
  const files = [
    ["/", "text/html", read(source, "index.html")],
    ["/viewer.css", "text/css", read(source, "style.css")],
    ...scripts(),
    ["/licenses.txt", "text/plain", licences()],
  ];
  const rows = files.map(([route, type, text]) => `{"${route}", "${type}; charset=utf-8", ${literal(text)}},\n`);
  fs.writeFileSync(output, `#include "viewer/page.h"\nconst pm_page_file pm_page_files[] = {\n${rows.join("")}{0}};\n`);
}

({ install, embed })[command]();
