import { explain, HgwebError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { accessFormatOf } from './monitoring/access-log.js';
import { assertLogWritable } from './monitoring/log-file.js';
import { readTlsOptions } from './tls.js';

/**
 * What `serve` needs before it loads the site: its logs and its certificate. `check` runs the same list, so nothing
 * here may create a file.
 */
const REQUIREMENTS: ((config: Config) => unknown)[] = [
  (config) => assertLogWritable(config.get('web.errorlog')),
  (config) => assertLogWritable(config.get('web.accesslog')),
  accessFormatOf,
  readTlsOptions,
];

/** Why a server could not start with these settings. */
export function startupErrors(config: Config): HgwebError[] {
  return REQUIREMENTS.flatMap((requirement) => {
    try {
      requirement(config);
      return [];
    } catch (error) {
      return error instanceof HgwebError ? error : new HgwebError('bad-config', explain(error));
    }
  });
}
