import type { Params } from '../../http/url.js';
import { webcommand } from '../../registrar/decorators.js';
import type { Result, Web } from '../../registrar/web.js';
import { isSearch } from './changelog.js';

const logFor = (params: Params): string => (params.get('file') ? 'filelog' : 'changelog');

export class LogCommand {
  @webcommand('log', {
    usage: '[/{revision}[/{path}]]',
    doc: 'The history of the repository, a file or a folder. It runs `filelog` if there is a path, and otherwise `changelog`.',
    costly: (params) => !!params.get('file') || isSearch(params),
    runs: logFor,
  })
  log(web: Web): Promise<Result> {
    return web.run(logFor(web.params));
  }
}
