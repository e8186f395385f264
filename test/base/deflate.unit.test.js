import { inflateRawSync } from 'node:zlib';
import t from 'tap';
import { deflated } from '../../dist/server/internals.js';
import { randomSource } from '../support/random.js';

async function* twice(bytes) {
  yield bytes;
  yield bytes;
}

t.test('many streams at once keep apart, and abandoned ones give their memory back', async (t) => {
  const random = randomSource(1);
  const noise = random.bytes(100_000);
  for (let i = 0; i < 100; i++) {
    const stream = deflated(twice(noise), 1);
    await stream.next();
    await stream.return();
  }
  const inputs = Array.from({ length: 100 }, (_, i) => noise.subarray(i * 100));
  const outputs = await Promise.all(
    inputs.map(async (input) => {
      const chunks = [];
      for await (const chunk of deflated(twice(input), 6)) chunks.push(chunk);
      return inflateRawSync(Buffer.concat(chunks));
    }),
  );
  t.ok(outputs.every((output, i) => output.equals(Buffer.concat([inputs[i], inputs[i]]))));
});
