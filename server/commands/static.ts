import { webcommand } from '../web/decorators.js';
import type { Result } from '../web/view.js';
import type { Web } from '../web/web.js';

export class Static {
  @webcommand('static', { usage: '/{name}', doc: 'A style sheet, script or image that the pages use.' })
  static(web: Web): Result {
    return web.repository.looks.assets.serve(web.params.get('file') ?? '');
  }
}
