import t from 'tap';
import { EVOLVE } from '../support/mercurials.js';
import { liveThrough } from './live-history.js';

t.test('with evolve and topic, each clone and pull gets the markers, phases and topics that hgweb gives', async (t) => {
  const states = await liveThrough(t, EVOLVE);
  t.ok(/ draft .*idea\d+$/m.test(states), 'a clone had a topic');
  for (const operation of ['amend', 'fold', 'prune']) t.ok(states.includes(`'operation': '${operation}'`), operation);
});
