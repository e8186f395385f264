import fc from 'fast-check';
import t from 'tap';
import { Ring } from '../../dist/server/internals.js';

const SIZE = 4000;
const step = fc.record({
  key: fc.constantFrom(...'abcdefghijkl'),
  length: fc.option(fc.nat(SIZE / 2 - 128), { freq: 2 }),
});

t.test('a ring gives the bytes last put under a key or nothing, and an old slot never gives others', (t) => {
  let hits = 0;
  fc.assert(
    fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
      const ring = new Ring(SIZE);
      const latest = new Map();
      const held = [];
      return steps.every(({ key, length }, i) => {
        if (length !== null) latest.set(key, Buffer.alloc(length, `${i} `));
        const slot = length === null ? ring.get(key) : ring.set(key, latest.get(key));
        if (slot) held.push([slot, latest.get(key)]);
        if (slot && length === null) hits++;
        const isThere = length === null || slot.borrow() !== undefined;
        return isThere && held.every(([old, bytes]) => old.borrow()?.equals(bytes) ?? true);
      });
    }),
    { seed: 1, numRuns: 200 },
  );
  t.ok(hits > 1000, `${hits} were found`);
  t.end();
});

t.test('what is in use stays while the rest streams through, and resizing empties it', (t) => {
  const ring = new Ring(SIZE);
  ring.set('used', Buffer.from('kept'));
  for (let i = 0; i < 500; i++) {
    ring.set(`${i}`, Buffer.alloc(100));
    ring.get('used');
  }
  t.same([`${ring.get('used').borrow()}`, ring.get('0')], ['kept', undefined]);
  t.equal(ring.set('large', Buffer.alloc(SIZE / 2)), undefined);
  const slot = ring.get('used');
  ring.resize(0);
  t.same([slot.borrow(), ring.get('used'), ring.set('a', Buffer.alloc(0))], [undefined, undefined, undefined]);
  t.end();
});

t.test('resizing keeps the values if the memory that has been used fits', (t) => {
  const ring = new Ring(SIZE);
  ring.set('early', Buffer.from('kept'));
  ring.resize(SIZE / 2);
  t.equal(`${ring.get('early').borrow()}`, 'kept');
  const slots = Array.from({ length: 100 }, (_, i) => ring.set(`${i}`, Buffer.alloc(100, i)));
  t.ok(slots.every(({ start, length }) => start + length <= SIZE / 2));
  ring.resize(SIZE);
  for (let i = 100; i < 110; i++) slots.push(ring.set(`${i}`, Buffer.alloc(100, i)));
  t.ok(slots.every((slot, i) => slot.borrow()?.equals(Buffer.alloc(100, i)) ?? true));
  t.ok(slots.at(-1).borrow());
  t.end();
});
