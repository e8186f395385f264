import { webcommand } from '../web/decorators.js';
import type { Result } from '../web/view.js';
import type { Web } from '../web/web.js';
import { namesOf, namesView } from './parts/names.js';

const tagsView = namesView('tag', 'tags');

export class Tags {
  @webcommand('tags', { doc: 'The tags, newest first.' })
  tags(web: Web): Result {
    return tagsView({ names: namesOf(web, 'tag') });
  }
}
