import { webcommand } from '../registrar/decorators.js';
import { hash, record } from '../registrar/json-schema.js';
import type { Result, Web } from '../registrar/web.js';
import { namesOf, namesSchema, namesView } from './parts/names.js';

const tagsView = namesView('tag', 'tags');

export class Tags {
  @webcommand('tags', {
    doc: 'The tags, newest first.',
    json: record('Tags', { node: hash('The tip.'), tags: namesSchema('tag') }),
  })
  tags(web: Web): Result {
    return tagsView({ names: namesOf(web, 'tag') });
  }
}
