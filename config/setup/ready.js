// @ts-check
/** Installs the npm packages and bundles the source, if either has changed since the last time. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages, ROOT } from './run.js';

/** @type {(path: string) => number} */
const changed = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed('node_modules/.package-lock.json') < changed('package-lock.json') || !changed('node_modules/typescript'))
  installPackages();
const sources = ['server', 'static', 'config/demo', 'config/setup'].flatMap((folder) => [
  folder,
  ...readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
]);
if (sources.some((path) => changed(path) > changed('dist/.built'))) await import('./bundle.js');
