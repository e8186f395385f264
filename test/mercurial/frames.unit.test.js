import fc from 'fast-check';
import t from 'tap';
import { encodeFrame, FrameReader } from '../../dist/server/internals.js';

t.test('frames are read whole, after any noise and however the pipe cuts them', (t) => {
  const payloads = fc.array(fc.uint8Array({ maxLength: 40 }), { minLength: 1 });
  const cuts = fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 });
  const property = fc.property(fc.string(), payloads, cuts, (noise, sent, sizes) => {
    const bytes = Buffer.concat([
      Buffer.from(`${noise}\0hgweb-ts frames\0`),
      ...sent.map((each) => encodeFrame('body', each)),
    ]);
    const heard = [];
    const reader = new FrameReader((letter, payload) => heard.push(letter + payload.toString('hex')));
    for (let at = 0, i = 0; at < bytes.length; i++) reader.add(bytes.subarray(at, (at += sizes[i % sizes.length])));
    return heard.join() === sent.map((each) => `b${Buffer.from(each).toString('hex')}`).join();
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
  t.end();
});
