import { webcommand } from '../registrar/decorators.js';
import type { Result } from '../registrar/view.js';
import type { Web } from '../app/context.js';

export class Static {
  @webcommand('static', { usage: '/{name}', doc: 'A style sheet, script or image that the pages use.' })
  static(web: Web): Result {
    return web.repository.looks.assets.serve(web.params.get('file') ?? '');
  }
}
