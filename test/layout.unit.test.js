import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import t from 'tap';
import { ROOT } from './support/hg.js';

const filesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(ROOT, join(entry.parentPath, entry.name)));

t.test('no folder of code has more than twenty files', async (t) => {
  const counts = new Map();
  for (const file of ['server', 'static', 'config', 'test'].flatMap(filesIn))
    counts.set(dirname(file), (counts.get(dirname(file)) ?? 0) + 1);
  t.ok(counts.has(join('server', 'base')));
  t.same(
    [...counts].filter(([, count]) => count > 20),
    [],
  );
});

t.test('no modules import one another in a circle, not even for types', async (t) => {
  const importsOf = (file) =>
    Array.from(readFileSync(join(ROOT, file), 'utf8').matchAll(/ from '(\.[^']+)\.js';$/gm), ([, path]) =>
      join(dirname(file), `${path}.ts`),
    );
  const circles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push(path.slice(path.indexOf(file)));
    else if (!done.has(file)) for (const imported of importsOf(file)) visit(imported, [...path, file]);
    done.add(file);
  };
  visit(join('server', 'index.ts'), []);
  t.ok(done.has(join('server', 'store', 'revlog.ts')), 'imports are followed');
  for (const file of filesIn('server')) if (file.endsWith('.ts')) visit(file, []);
  t.same(circles, []);
});

t.test('a unit test starts no server or browser', async (t) => {
  const units = filesIn('test').filter((file) => file.endsWith('.unit.test.js'));
  const startsOne = (file) =>
    /\b(serve|hgServe|start|launchChromium)\(t\b/.test(readFileSync(join(ROOT, file), 'utf8'));
  t.ok(units.length > 10 && startsOne('test/wire/clone.test.js'));
  t.same(units.filter(startsOne), []);
});

t.test('no two types share a name', async (t) => {
  const names = filesIn('server')
    .filter((file) => file.endsWith('.ts'))
    .flatMap((file) => {
      const declarations = /^(?:export )?(?:abstract )?(?:type|interface|class) (\w+)/gm;
      return Array.from(readFileSync(join(ROOT, file), 'utf8').matchAll(declarations), ([, name]) => name);
    });
  t.ok(names.includes('Revlog'));
  t.same(
    names.filter((name, i) => names.indexOf(name) !== i),
    [],
  );
});
