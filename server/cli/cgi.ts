import { applicationOf, loadSite, localRuntime } from '../app/application.js';
import { explain } from '../base/errors.js';
import { logToStandardError } from '../base/log.js';
import { cgiRequest, writeCgiResponse } from '../host/cgi.js';
import { textResponse } from '../http/message.js';
import { skipRest } from '../http/streams.js';
import { readSiteSpec } from '../site/site-spec.js';
import { isRefusal } from '../wire/replies.js';
import { SITE_FLAGS, UsageError, type Subcommand } from './flags.js';
import { siteOptions } from './site-options.js';

export const cgi: Subcommand = {
  summary: 'Handle one CGI request.',
  flags: SITE_FLAGS,
  async run(given) {
    const { env, stdin, stdout } = process;
    if (!env.REQUEST_METHOD) throw new UsageError('cgi is for a web server to run: REQUEST_METHOD is not set');
    const useEnvironment = env.HGWEB_CONFIG && !given.has('web-conf') && !given.has('repository');
    let site;
    try {
      // Warnings would be repeated for every request; `hgweb check` shows them.
      const options = siteOptions(useEnvironment ? new Map([...given, ['web-conf', [env.HGWEB_CONFIG ?? '']]]) : given);
      site = await loadSite(
        readSiteSpec(options),
        (level, ...rest) => level === 'error' && logToStandardError(level, ...rest),
      );
    } catch (error) {
      logToStandardError('error', explain(error));
      await writeCgiResponse(textResponse(500, 'the configuration has an error'), stdout);
      return 1;
    }
    site.mercurial.retire();
    const request = cgiRequest(env, stdin, site.config);
    const runtime = localRuntime(site, logToStandardError);
    const response = await applicationOf(runtime)(request);
    if (isRefusal(response)) await skipRest(request.body);
    // A failure in the body has been logged; the exit code tells the web server that it is cut short.
    const code = await writeCgiResponse(response, stdout).then(
      () => 0,
      () => 1,
    );
    await runtime.pending.stop();
    return code;
  },
};
