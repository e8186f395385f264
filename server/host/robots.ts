import { readIfPresent } from '../base/disk/files.js';
import type { Config } from '../config/config.js';
import { configError } from '../config/syntax.js';
import { PLAIN_TEXT, type Response } from '../http/message.js';

/** Each of these commands has a page for every revision, and most have a page for every file of every revision. */
const DEEP = [
  'annotate',
  'archive',
  'changelog',
  'changeset',
  'compare',
  'comparison',
  'diff',
  'file',
  'filediff',
  'filelog',
  'files',
  'graph',
  'grep',
  'log',
  'manifest',
  'raw',
  'rawfile',
  'rev',
  'shortlog',
];

const DEFAULT_RULES = [
  'User-agent: *',
  'Allow: /*/file/tip/',
  'Allow: /file/tip/',
  'Disallow: /*?',
  ...[...DEEP.map((command) => `${command}/`), 'json-', 'raw-'].flatMap((start) => [
    `Disallow: /${start}`,
    `Disallow: /*/${start}`,
  ]),
  '',
].join('\n');

export function robotsResponse(config: Config): Response {
  const file = config.get('web.robots');
  const body = file ? readIfPresent(file) : DEFAULT_RULES;
  if (body === undefined) throw configError('web.robots', `${file} does not exist`);
  return { status: 200, headers: { 'content-type': PLAIN_TEXT, 'cache-control': 'public, max-age=3600' }, body };
}
