// Bundles the editor into built/, with the licences of the packages that went into it.
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const options = { bundle: true, minify: true, format: "esm", metafile: true, outdir: "built" };
const { metafile } = await build({ entryPoints: ["codemirror.js"], ...options });

const folder = (path) => path.match(/^node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? [];
const packages = [...new Set(Object.keys(metafile.inputs).flatMap(folder))].sort();
const notice = (path) => `${path.replace("node_modules/", "")}\n\n${readFileSync(`${path}/LICENSE`)}`;
const heading = "codemirror.js is built from the packages below.\n";
writeFileSync("built/NOTICES.txt", [heading, ...packages.map(notice)].join(`\n${"=".repeat(79)}\n`));
