import { webcommand } from '../../registrar/decorators.js';
import type { Result, Web } from '../../registrar/web.js';
import { isSearch } from './changelog.js';

export class LogCommand {
  @webcommand('log', {
    usage: '[/{revision}[/{path}]]',
    doc: 'The history of the repository, a file or a folder. It runs `filelog` if there is a path, and otherwise `changelog`.',
    costly: (params) => !!params.get('file') || isSearch(params),
  })
  log(web: Web): Promise<Result> {
    return web.run(web.params.get('file') ? 'filelog' : 'changelog');
  }
}
