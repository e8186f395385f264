import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { makeRepo, ROOT } from '../support/hg.js';
import { serve, until } from '../support/servers.js';
import { extension, setUpBy } from '../support/stand-ins.js';

const repo = makeRepo([{}]);
const logged = async (server, text) =>
  JSON.parse(await until(() => server.stderr.split('\n').find((line) => line.includes(text))));

for (const [thread, workers] of [
  ['the main thread', 0],
  ['a worker', 1],
]) {
  t.test(`a logged stack trace names the line of the TypeScript source, on ${thread}`, async (t) => {
    const faulty = setUpBy("r.webcommand('boom', (web) => web.links.to('rev', Symbol()));");
    const server = await serve(t, repo, [faulty, `web.workers=${workers}`]);
    t.equal((await server.get('/boom')).status, 500);
    const { stack } = await logged(server, 'Symbol');
    const [, file, line] = /\/(server\/[\w/-]+\.ts):(\d+):\d+/.exec(stack);
    t.match(readFileSync(join(ROOT, file), 'utf8').split('\n')[line - 1], /encode|replace/i, `${file}:${line}`);
    t.match(stack, /test\.mjs:1:\d+/);
    t.notMatch(stack, '/dist/');
  });
}

t.test("an error's message is logged as it is, even if it looks like a frame", async (t) => {
  const message = `bad\n    at x (file://${ROOT}dist/server/%2f.js:1:1)\n    at ${ROOT}dist/server/index.js:1`;
  const server = await serve(t, repo, [
    setUpBy(`r.webcommand('boom', () => { throw Error(${JSON.stringify(message)}); });`),
  ]);
  t.equal((await server.get('/boom')).status, 500);
  const { stack } = await logged(server, '%2f');
  t.ok(stack.startsWith(`Error: ${message}\n`));
  t.match(stack, /\.ts:\d+/);
});

t.test("with Node's own source maps on, a mistake is still placed in the extension", async (t) => {
  const importing = extension('y', `import { toBytes } from '${ROOT}dist/server/index.js';\ntoBytes();`);
  const server = await serve(t, repo, [importing], { env: { NODE_OPTIONS: '--enable-source-maps' } });
  t.match((await logged(server, 'extension y')).msg, /y\.mjs:2\)$/);
});
