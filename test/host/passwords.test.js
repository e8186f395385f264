import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t from 'tap';
import { makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { serve } from '../support/servers.js';

const PASSWORDS = [
  Buffer.from('caf\xe9', 'latin1'),
  Buffer.from('café'),
  Buffer.of(0xff, 0xff, 0xa3),
  // Around the sizes of the digests, and the 72 bytes that bcrypt reads.
  ...[0, 16, 31, 32, 64, 72, 73, 128].map((length) => Buffer.alloc(length, 'secret')),
];
const FORMATS = ['-m', '-2', '-5', '-B', '-d', '-s'];

t.test('a password is the bytes that htpasswd got, in each format and at any length', async (t) => {
  const users = FORMATS.flatMap((format) =>
    PASSWORDS.map((password, i) => ({ name: `u${format}${i}`, format, password })),
  );
  const lines = users.map(({ name, format, password }) =>
    execFileSync('htpasswd', ['-ni', format, name], {
      input: Buffer.concat([password, Buffer.from('\n')]),
      stdio: 'pipe',
    }),
  );
  const file = join(writeFiles(tempFolder(), { file: Buffer.concat(lines) }), 'file');
  const { get } = await serve(t, makeRepo([{}]), [`web.htpasswd=${file}`]);
  const status = async (name, ...parts) => {
    const credentials = Buffer.concat([`${name}:`, ...parts].map((part) => Buffer.from(part)));
    return (await get('/log', { headers: { authorization: `Basic ${credentials.toString('base64')}` } })).status;
  };
  for (const { name, password } of users) {
    const verdicts = await Promise.all([
      status(name, password),
      status(name, 'x', password),
      status(name, password, '\0x'),
    ]);
    t.same(verdicts, [200, 401, 401], name);
  }
  for (const format of FORMATS)
    t.same(
      [await status(`u${format}0`, PASSWORDS[1]), await status(`u${format}1`, PASSWORDS[0])],
      [401, 401],
      `${format}: another encoding`,
    );
});
