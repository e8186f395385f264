import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { makeRepo, ROOT, tempFolder, writeFiles } from '../support/hg.js';
import { clientOf, configFile, start, until } from '../support/servers.js';
import { extension } from '../support/stand-ins.js';

/** Longer than any timer that the server sets as it starts. */
const SLOW_MS = 350;

/* Each step that start-up waits for calls `step` with its name. It is noted, and the one that SLOW names takes long. */
const folder = writeFiles(tempFolder(), {
  'step.mjs': `import { appendFileSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    export async function step(name) {
      appendFileSync(process.env.STEPS, name + '\\n');
      if (name === process.env.SLOW) await sleep(${SLOW_MS});
    }`,
  'slow.mjs': `import { Server } from 'node:net';
    import { step } from './step.mjs';
    const { listen } = Server.prototype;
    Server.prototype.listen = function (...args) {
      step('listen').then(() => listen.apply(this, args));
      return this;
    };`,
  'plugin.mjs': `import Fastify from 'fastify';
    import { hgwebPlugin } from './dist/server/index.js';
    const fastify = Fastify();
    await fastify.register(hgwebPlugin, { webConf: process.argv[2] });
    console.log(await fastify.listen({ port: 0, host: '127.0.0.1' }));`,
  'probed.py': '',
  'theme/paper/map': "default = 'shortlog'\nshortlog = 'themed'\n",
});

// A copy of the build, in which each late import is such a step.
for (const name of ['dist/server', 'dist/static', 'package.json'])
  cpSync(join(ROOT, name), join(folder, name), { recursive: true });
for (const name of ['node_modules', 'templates']) symlinkSync(join(ROOT, name), join(folder, name));
for (const name of readdirSync(join(folder, 'dist/server'), { recursive: true })) {
  const file = join(folder, 'dist/server', name);
  const slowed = `import('${folder}/step.mjs').then(({ step }) => step($1)).then(() => $&)`;
  if (name.endsWith('.js')) writeFileSync(file, readFileSync(file, 'utf8').replace(/import\(("[^"]+")\)/g, slowed));
}

const waiting = extension(
  'waiting',
  `import { isMainThread } from 'node:worker_threads';
   import { step } from '${folder}/step.mjs';
   export const extsetup = (r) => (r.webcommand('own', () => {}), step(isMainThread ? 'extension' : 'worker'));`,
).replace('extensions.', '');
const repo = makeRepo([{}]);
const siteWith = (extensions) =>
  configFile(`[paths]\nr = ${repo}\n[extensions]\n${extensions}\n[web]\ntemplates = ${folder}/theme
metrics-allow = 127.0.0.1\nport = 0`);
const site = siteWith(`${waiting}\nprobed = ${folder}/probed.py`);

const PROGRAMS = {
  serve: (config) => [join(folder, 'dist/server/cli/main.js'), 'serve', '--web-conf', config, '--print-url'],
  plugin: (config) => [join(folder, 'plugin.mjs'), config],
};

async function startUp(t, form, slow, config = site) {
  const STEPS = join(tempFolder(), 'steps');
  const slowHg = `#!/bin/sh\necho probe >> ${STEPS}\nsleep ${slow === 'probe' ? SLOW_MS / 1000 : 0}\nPATH=${process.env.PATH} exec hg "$@"\n`;
  writeFileSync(join(dirname(STEPS), 'hg'), slowHg, { mode: 0o755 });
  const steps = () => (existsSync(STEPS) ? [...new Set(readFileSync(STEPS, 'utf8').trim().split('\n'))] : []);
  const server = start(t, process.execPath, ['--import', join(folder, 'slow.mjs'), ...PROGRAMS[form](config)], {
    env: { ...process.env, STEPS, SLOW: slow, PATH: `${dirname(STEPS)}:${process.env.PATH}` },
  });
  const hangsUp = form === 'serve' && slow !== '';
  if (hangsUp) await until(() => steps().includes(slow)).then(() => server.child.kill('SIGHUP'));
  await until(() => server.stdout.includes('\n') || server.child.exitCode !== null || server.child.signalCode);
  if (!server.stdout) throw new Error(`${form} died while ${slow} was slow: ${server.stderr}`);
  const { get } = clientOf(server.stdout.trim());
  const answers = [(await get('/r/')).text, (await get('/.hg/metrics')).status];
  if (hangsUp) await until(() => server.stderr.includes('was reloaded'));
  await server.stop();
  return { answers, steps: steps(), errors: server.stderr.match(/"level":50.*/g) ?? [] };
}

for (const form of Object.keys(PROGRAMS)) {
  t.test(`it starts whichever step is slow, and hears a signal that comes meanwhile (${form})`, async (t) => {
    const { steps } = await startUp(t, form, '');
    for (const step of ['metrics', 'extension', 'probe', 'listen']) t.match(steps.join(), step);
    t.jobs = 2;
    for (const step of steps) {
      t.test(step, async (t) => {
        const { answers, errors } = await startUp(t, form, step);
        t.same([answers, errors], [['themed', 200], []]);
      });
    }
  });
}

t.test("an extension's stray failure does not end a server that is still starting", async (t) => {
  const stray = extension(
    'stray',
    `export const extsetup = () => void setTimeout(() => Promise.reject(Error('oops')));`,
  );
  const { answers, errors } = await startUp(t, 'serve', 'listen', siteWith(stray.replace('extensions.', '')));
  t.match([answers, errors[0]], [['themed', 200], 'oops']);
});
