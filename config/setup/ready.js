// @ts-check
/** Installs the npm packages and bundles the source, if either has changed since the last time. */
import { lastChangeIn, modifiedAt, SOURCES } from './changes.js';
import { installPackages } from './run.js';

const isInstalled =
  modifiedAt('node_modules/.package-lock.json') >= modifiedAt('package-lock.json') &&
  modifiedAt('node_modules/typescript') > 0;
if (!isInstalled) installPackages();
if (lastChangeIn(SOURCES) > modifiedAt('dist/.built')) await import('./bundle.js');
