import { webcommand } from '../registrar/decorators.js';
import { hash, record } from '../registrar/json-schema.js';
import type { Result, Web } from '../registrar/web.js';
import { namesOf, namesSchema, namesView } from './parts/names.js';

const bookmarksView = namesView('bookmark', 'bookmarks');

export class Bookmarks {
  @webcommand('bookmarks', {
    doc: 'The bookmarks, newest first.',
    json: record('Bookmarks', { node: hash('The tip.'), bookmarks: namesSchema('bookmark') }),
  })
  bookmarks(web: Web): Result {
    return bookmarksView({ names: namesOf(web, 'bookmark') });
  }
}
