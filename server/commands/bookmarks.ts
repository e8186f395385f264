import { webcommand } from '../registrar/decorators.js';
import type { Result, Web } from '../registrar/web.js';
import { namesOf, namesView } from './parts/names.js';

const bookmarksView = namesView('bookmark', 'bookmarks');

export class Bookmarks {
  @webcommand('bookmarks', { doc: 'The bookmarks, newest first.' })
  bookmarks(web: Web): Result {
    return bookmarksView({ names: namesOf(web, 'bookmark') });
  }
}
