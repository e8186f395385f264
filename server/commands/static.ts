import { webcommand } from '../registrar/decorators.js';
import type { Result, SiteWeb, Web } from '../registrar/web.js';

export class Static {
  @webcommand('static', { usage: '/{name}', doc: 'A style sheet, script or image that the pages use.' })
  static(web: Web): Result {
    return web.assets.serve(web.params.get('file') ?? '');
  }

  @webcommand('static', { site: true })
  ofSite(web: SiteWeb): Result {
    return web.assets.serve(web.params.get('file') ?? '');
  }
}
