/** Writes the demo site into the folder that the argument names. */
import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { notesHistory, unitsHistory } from './histories.js';
import { RepositoryWriter } from './repository-writer.js';

const site = resolve(process.argv[2]);
const config = join(site, 'hgweb.config');

function repository(name: string, description: string): RepositoryWriter {
  const writer = new RepositoryWriter(join(site, 'repos', name));
  writer.write('hgrc', `[web]\ndescription = ${description}\n`);
  return writer;
}

if (!existsSync(config)) {
  unitsHistory(repository('units', 'A tiny unit converter'));
  notesHistory(repository('examples/notes', 'How to serve your own repositories'));
  repository('examples/empty', 'A repository with no changesets');
  writeFileSync(
    config,
    `[paths]\n/ = "${join(site, 'repos')}/*"\n\n[web]\nallow-archive = gz zip bz2\ncontact = Demo\n`,
  );
}
