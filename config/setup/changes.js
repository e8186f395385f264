// @ts-check
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './run.js';

/** What the bundle is made from. */
export const SOURCES = ['server', 'static', 'config/demo', 'config/setup'];

/**
 * When a file of the project was last modified, or 0 if it does not exist.
 * @param {string} path
 * @returns {number}
 */
export function modifiedAt(path) {
  return statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/**
 * The time of the latest change in these folders. Deleting a file counts, as it modifies its folder.
 * @param {string[]} folders
 * @returns {number}
 */
export function lastChangeIn(folders) {
  const paths = folders.flatMap((folder) => [
    folder,
    ...readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)),
  ]);
  return Math.max(...paths.map(modifiedAt));
}
