import { webcommand } from '../registrar/decorators.js';
import type { Result, Web } from '../registrar/web.js';
import { namesOf, namesView } from './parts/names.js';

const tagsView = namesView('tag', 'tags');

export class Tags {
  @webcommand('tags', { doc: 'The tags, newest first.' })
  tags(web: Web): Result {
    return tagsView({ names: namesOf(web, 'tag') });
  }
}
