// @ts-check
/**
 * Joins the compiled modules that every thread needs into one file. Node 20 spends over a millisecond on finding and
 * linking each module, which made up most of a worker's start. Each module's own file is left as a list of re-exports,
 * so there is still one copy of it, whichever way it is imported.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { build } from 'esbuild';

/** These, and all that they import. */
const ROOTS = ['index.js', 'app/application.js'];
const LINKED = 'linked.js';

/** @type {(from: string, to: string) => string} */
const specifier = (from, to) => `./${relative(dirname(from), to).replaceAll(sep, '/')}`;

/** @type {(file: string, name: string) => string} */
const linkedName = (file, name) => `${file.replace(/\W/g, '_')}_${name}`;

/** @param {string} folder The compiled server. */
export async function link(folder) {
  const outfile = join(folder, LINKED);
  /** @type {import('esbuild').Plugin} */
  const inPlace = {
    name: 'in-place',
    setup(builder) {
      // What a module loads late, or finds beside itself, stays where it is.
      builder.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) =>
        kind === 'dynamic-import' ? { path: specifier(outfile, join(resolveDir, path)), external: true } : undefined,
      );
      builder.onLoad({ filter: /\.js$/ }, ({ path }) => {
        const own = `new URL('${specifier(outfile, path)}', import.meta.url).href`;
        return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', own) };
      });
    },
  };
  /** @satisfies {import('esbuild').BuildOptions} */
  const shared = { absWorkingDir: folder, format: 'esm', platform: 'node', target: 'node20.19', metafile: true };
  /** @satisfies {import('esbuild').BuildOptions} */
  const joined = { ...shared, bundle: true, packages: 'external', plugins: [inPlace] };

  const closure = await build({ ...joined, entryPoints: ROOTS, outdir: '.', write: false, allowOverwrite: true });
  const entryPoints = Object.keys(closure.metafile.inputs);
  const apart = await build({ ...shared, entryPoints, outdir: '.', write: false, allowOverwrite: true });
  const modules = Object.entries(apart.metafile.outputs).map(([file, { exports }]) => ({ file, exports }));

  const lists = modules.map(
    ({ file, exports }) =>
      `export { ${exports.map((name) => `${name} as ${linkedName(file, name)}`)} } from './${file}';`,
  );
  await build({ ...joined, stdin: { contents: lists.join('\n'), resolveDir: folder }, outfile });
  for (const { file, exports } of modules) {
    const names = exports.map((name) => `${linkedName(file, name)} as ${name}`);
    const path = join(folder, file);
    writeFileSync(path, `export { ${names.join(', ')} } from '${specifier(path, outfile)}';\n`);
  }
}
