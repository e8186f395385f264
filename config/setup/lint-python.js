// @ts-check
/** Runs Ruff on all our Python, and mypy on the server's. With --write it formats instead. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { PositionEncoding, Workspace } from '@astral-sh/ruff-wasm-nodejs';
import { ROOT, run } from './run.js';

const SOURCE = 'server/mercurial/python';

/** Ruff's makers publish it for Node, so it needs no installing. */
const ruff = new Workspace(
  {
    'line-length': 120,
    // The oldest that Ruff knows. Mercurial may run on any Python 3.
    'target-version': 'py37',
    format: { 'quote-style': 'single' },
    lint: {
      select: ['E', 'F', 'W', 'B', 'I', 'N', 'C4', 'SIM', 'RET', 'PIE', 'PLE', 'PLW'],
      // Long lists of names read best as words.
      ignore: ['SIM905'],
    },
  },
  PositionEncoding.Utf16,
);

const files = ['server', 'test'].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.py'))
    .map((name) => join(folder, name)),
);

const isWriting = process.argv.includes('--write');
const problems = files.flatMap((file) => {
  const text = readFileSync(join(ROOT, file), 'utf8');
  const formatted = ruff.format(text);
  if (isWriting) {
    writeFileSync(join(ROOT, file), formatted);
    return [];
  }
  /** @type {import('@astral-sh/ruff-wasm-nodejs').Diagnostic[]} */
  const found = ruff.check(text);
  return [
    ...found.map(({ start_location: { row }, code, message }) => `${file}:${row}: ${code} ${message}`),
    ...(formatted === text ? [] : [`${file}: not formatted; run "npm run format"`]),
  ];
});
if (problems.length > 0) {
  console.error(problems.join('\n'));
  process.exit(1);
}

// Mercurial publishes no types.
const mercurialIsAny = ['--no-site-packages', '--ignore-missing-imports'];
if (!isWriting) run('mypy', ['--strict', ...mercurialIsAny, '--no-error-summary', `--cache-dir=${devNull}`, SOURCE]);
