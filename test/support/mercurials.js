import { readFileSync } from 'node:fs';
import { cloneOf } from './fixtures.js';
import { commit } from './hg.js';
import { familyOf } from './processes.js';
import { metricsOf } from './servers.js';

/** The ids of the processes that a server has started, and that are still running. */
export function mercurialsOf({ child }) {
  return familyOf(child.pid).flatMap(({ pid, hasEnded }) => (pid === child.pid || hasEnded ? [] : pid));
}

/** A server's metrics about Mercurial, by the rest of their names: `starts_total`, `waiting{line="pulls"}`. */
export async function figuresOf(server) {
  const all = Object.entries(await metricsOf(server));
  const prefix = 'hgweb_mercurial_';
  return Object.fromEntries(
    all.flatMap(([name, value]) => (name.startsWith(prefix) ? [[name.slice(prefix.length), value]] : [])),
  );
}

/** A clone with one changeset to push, which no other clone has. */
export function ahead(repo, message = 'Ahead') {
  const clone = cloneOf(repo);
  commit(clone, { [message]: clone }, '-m', message);
  return clone;
}

/** The lines of a file that hooks write to. */
export function linesOf(file) {
  try {
    return readFileSync(file, 'utf8').split('\n').slice(0, -1);
  } catch (error) {
    if (error.code === 'ENOENT') return [];
    throw error;
  }
}

/** A shell command that waits for a file, or for its folder to go when the test ends. */
export const awaiting = (folder, name) => `until [ -e ${folder}/${name} ] || [ ! -d ${folder} ]; do sleep 0.05; done`;

export const OPEN = ['web.allow-push=*', 'web.push_ssl=no', 'web.metrics-allow=127.0.0.1'];
export const EVOLVE = ['extensions.evolve=', 'extensions.topic=', 'phases.publish=no'];
