import { webcommand } from '../../registrar/decorators.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import { revcount, withNextLink } from '../parts/paging.js';
import { isSearch, LOG_OPTIONS, logData, logStyles } from './changelog.js';

const shortlogView = defineView('shortlog', logStyles);

export class Shortlog {
  @webcommand('shortlog', {
    usage: '[/{revision}]',
    doc: 'Changesets on one line each, from a revision back. It takes the parameters of `changelog`.',
    ...LOG_OPTIONS,
  })
  shortlog(web: Web): Result | Promise<Result> {
    return isSearch(web.params)
      ? web.run('search')
      : withNextLink(shortlogView(logData(web, 'shortlog', revcount(web, 'web.maxshortchanges'))));
  }
}
