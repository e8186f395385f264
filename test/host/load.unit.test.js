import t from 'tap';
import { LoadWatch } from '../../dist/server/internals.js';

const POLL = { lane: 'wire', gives: 'facts' };
const PUSH = { lane: 'wire', handedOver: 'pushes' };
const CLONE = { lane: 'wire', gives: 'history' };
const PAGE = { lane: 'page' };

function loadsOf(routes) {
  const [watch, told] = [new LoadWatch(), []];
  watch.listener = (load) => told.push(load);
  for (const route of routes) watch.note(route, 1000);
  return told;
}

t.test('the engine is told once of each load, and of polls and pages only when they are many', async (t) => {
  t.same(loadsOf([POLL, PUSH, POLL]), []);
  t.same(loadsOf(Array(2000).fill(POLL)), ['work']);
  t.same(loadsOf([{ ...PAGE, kind: 'site', command: 'index' }]), ['pages']);
  t.same(loadsOf([PAGE, CLONE, PAGE, CLONE]), ['work']);
  t.same(loadsOf([CLONE, ...Array(200).fill(PAGE)]), ['work', 'pages']);
});
