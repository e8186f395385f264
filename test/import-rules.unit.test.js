import { ESLint } from 'eslint';
import t from 'tap';
import typescript from 'typescript-eslint';
import { ROOT } from './support/hg.js';

// The project's own configuration, but without types, which only files on disk have.
const eslint = new ESLint({ cwd: ROOT, overrideConfig: typescript.configs.disableTypeChecked });

async function reported(file, source) {
  const [{ messages }] = await eslint.lintText(source, { filePath: `server/${file}` });
  return messages.filter(({ ruleId, fatal }) => fatal || ruleId === 'hgweb/layers').map(({ message }) => message);
}

t.test('a forbidden import is reported, in a folder of any depth', async (t) => {
  for (const [file, imported, message] of [
    ['store/x.ts', '../repo/core/repo.js', 'repo/core is above'],
    ['store/new/deep/x.ts', '../../../app/pipeline.js', 'app is above'],
    ['store/x.ts', './texts/../../app/pipeline.js', 'app is above'],
    ['repo/indexes/x.ts', '../history/changelog.js', 'repo/history is above'],
    ['repo/indexes/x.ts', '../../host/host.js', 'host is above'],
    ['store/x.ts', '../repo/indexes/flat.js', 'repo/indexes is above'],
    ['cli/x.ts', '../index.js', 'index is above'],
    ['cli/x.ts', '../../config/demo/main.js', 'is in no layer'],
    ['host/auth/x.ts', '../host.js', 'nothing from the folder around it'],
    ['host/auth/new/x.ts', '../../server.js', 'nothing from the folder around it'],
    ['extensions/grep/x.ts', '../../store/revlog.js', 'only its own files and the public API'],
    ['extensions/grep/x.ts', '../readme/index.js', 'only its own files and the public API'],
    ['extensions/readme/rst/blocks/x.ts', '../../../../base/errors.js', 'only its own files and the public API'],
  ])
    t.match(await reported(file, `import '${imported}';`), { length: 1, 0: message }, `${file}: ${imported}`);
});

t.test('every form of import is checked', async (t) => {
  for (const form of [
    'import type { A } from %;',
    'export { a } from %;',
    'export * from %;',
    'await import(%);',
    'export type A = import(%).A;',
  ])
    t.match(await reported('base/x.ts', form.replace('%', "'../app/pipeline.js'")), ['app is above'], form);
});

t.test('a new folder is reported until it has a layer', async (t) => {
  for (const file of ['new/x.ts', 'repo/new/x.ts', 'repo/x.ts', 'x.ts'])
    t.match(await reported(file, 'export {};'), ['is in no layer'], file);
});

t.test('an allowed import is not reported', async (t) => {
  for (const [file, imported] of [
    ['repo/history/x.ts', '../indexes/flat.js'],
    ['host/x.ts', './workers/pool.js'],
    ['host/auth/x.ts', '../../app/pipeline.js'],
    ['extensions/readme/rst/blocks/x.ts', '../../../../index.js'],
    ['extensions/readme/rst/blocks/x.ts', '../../text.js'],
    ['base/x.ts', 'node:fs'],
  ])
    t.same(await reported(file, `import '${imported}';`), [], `${file}: ${imported}`);
});
