import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { tempFolder } from '../support/hg.js';
import { downloads } from './downloads.js';
import { growth } from './growth.js';
import { seededRepo } from './history.js';
import { jobs } from './jobs.js';
import { large } from './large.js';
import { many } from './many.js';
import { overload } from './overload.js';
import { pages } from './pages.js';
import { stalls } from './stalls.js';
import { streaming } from './streaming.js';

const PARTS = { pages, downloads, jobs, many, large, growth, stalls, overload, streaming };
const USAGE = `npm run bench -- [--repo PATH] [--only PART]... [OPTION]...

  --repo PATH     run pages, downloads, jobs and overload on this repository, not on a generated one
  --only PART     one of: ${Object.keys(PARTS).join(', ')}
  --config S.N=V  a setting for both servers in pages, downloads and jobs; may be repeated
  --shape NAME    limit growth and stalls to the histories whose names contain this text
  --keep FOLDER   keep the generated repositories in this folder, and use them again
  --changesets N  how many changesets the crawl visits (1500)
  --repeats N     how many downloads of each kind are averaged after the first (6)
  --seconds N     how long the overload lasts (60)`;

const text = { type: 'string' };
const { values } = parseArgs({
  options: {
    repo: text,
    keep: text,
    shape: text,
    changesets: text,
    repeats: text,
    seconds: text,
    config: { ...text, multiple: true },
    only: { ...text, multiple: true },
    help: { type: 'boolean' },
  },
});
const chosen = values.only ?? Object.keys(PARTS);
if (values.help || !chosen.every((name) => name in PARTS)) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}

const fromUser = (path) => resolve(process.env.INIT_CWD ?? '.', path);
const folder = values.keep ? fromUser(values.keep) : tempFolder();
mkdirSync(folder, { recursive: true });
const narrow = () => (values.repo ? fromUser(values.repo) : seededRepo(folder, 5000));
const HISTORIES = {
  pages: () => (values.repo ? [narrow()] : [narrow(), seededRepo(folder, 5000, 3000)]),
  downloads: () => [narrow()],
  jobs: () => [narrow()],
  overload: () => [narrow()],
};
const options = {
  folder,
  settings: values.config ?? [],
  shape: values.shape ?? '',
  changesets: Number(values.changesets ?? 1500),
  repeats: Number(values.repeats ?? 6),
  seconds: Number(values.seconds ?? 60),
};
for (const name of chosen) for (const repo of HISTORIES[name]?.() ?? [undefined]) await PARTS[name](repo, options);
