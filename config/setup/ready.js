// @ts-check
/** Installs the npm packages and builds, unless that has been done since the last change. */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages, ROOT, run } from './run.js';

/** @type {(path: string) => number} */
const changed = (path) => statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed('node_modules/.package-lock.json') < changed('package-lock.json') || !changed('node_modules/typescript'))
  installPackages();
const sources = ['server', 'static', 'config/demo'].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
);
if (sources.some((path) => changed(path) > changed('dist/.built'))) run(process.execPath, ['config/setup/build.js']);
