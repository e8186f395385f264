import t from 'tap';
import { liveThrough } from './live-history.js';

t.test('amid pushes, rewrites and restarts, each clone and pull and its hooks get what hgweb gives', (t) =>
  liveThrough(t, []),
);
