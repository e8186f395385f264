// @ts-check
/** `npm run build`: makes dist/ from nothing, with the type declarations that the package ships. */
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages, ROOT, run } from './run.js';

const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');

// npm would report success, and leave the command as a link into a temporary clone that it has removed.
const { _PACOTE_NO_PREPARE_: fromGit, npm_config_global: everywhere, npm_config_install_links: copied } = process.env;
if (fromGit && everywhere === 'true' && copied !== 'true') {
  console.error('hgweb-ts: to install globally from a git URL, add --install-links');
  process.exit(1);
}

if (!existsSync(tsc)) installPackages();
rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
await import('./bundle.js');
run(process.execPath, [tsc]);
