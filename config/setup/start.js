// @ts-check
/** `npm start`: serves what the arguments name, or else the demo site. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import './ready.js';
import { ROOT, run } from './run.js';

const args = process.argv.slice(2);
if (!args.some((arg) => /^(-R|--repository|--web-conf|-h|--help)/.test(arg))) {
  const site = join(ROOT, 'dist', 'demo-site');
  const config = join(site, 'hgweb.config');
  if (!existsSync(config)) run(process.execPath, ['dist/config/demo/main.js', site]);
  args.push('--web-conf', config);
}
// npm has changed to the project's folder, but relative paths were typed where the user is.
process.chdir(process.env.INIT_CWD ?? '.');
const main = join(ROOT, 'dist/server/cli/main.js');
process.argv = [process.execPath, main, 'serve', ...args];
await import(pathToFileURL(main).href);
