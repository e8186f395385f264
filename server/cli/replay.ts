import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { explain } from '../base/errors.js';
import { cut, printable } from '../base/text/text.js';
import { parseInteger } from '../config/values.js';
import { questionsInLog } from '../replay/access-log.js';
import { learnLayout } from '../replay/layout.js';
import { basicLogin, Peer } from '../replay/peer.js';
import type { Question } from '../replay/question.js';
import { Report } from '../replay/report.js';
import { walkSite } from '../replay/walk.js';
import { UsageError, type Given, type Subcommand } from './flags.js';

const EXIT = { same: 0, differs: 1, couldNotRun: 2 };
const DEFAULTS = { concurrency: 1, pause: 20, changesets: 5 };
/** A request that is among this many before it is not asked again. */
const REMEMBERED = 100_000;

function numberFlag(given: Given, name: string, least: number): number | undefined {
  const text = given.get(name)?.at(-1);
  const value = text === undefined ? undefined : (parseInteger(text) ?? -1);
  if (value !== undefined && value < least) throw new UsageError(`--${name} must be a whole number from ${least} up`);
  return value;
}

function addressFlag(given: Given, name: string): URL {
  const text = given.get(name)?.at(-1) ?? '';
  if (!/^https?:/i.test(text) || !URL.canParse(text)) throw new UsageError(`--${name} must be an http or https URL`);
  return new URL(text);
}

function headersOf(given: Given): Record<string, string> {
  const fields = (given.get('header') ?? []).map((header): [string, string] => {
    const [name, value] = cut(header, ':');
    if (value === undefined) throw new UsageError('--header must be "Name: value"');
    return [name.trim().toLowerCase(), value.trim()];
  });
  const user = given.get('user')?.at(-1);
  const password = process.env.HGWEB_PASSWORD;
  if (user === undefined) return Object.fromEntries(fields);
  if (!user.includes(':') && password === undefined)
    throw new UsageError('--user needs NAME:PASSWORD, or the password in HGWEB_PASSWORD');
  return { ...Object.fromEntries(fields), ...basicLogin(user.includes(':') ? user : `${user}:${password}`) };
}

const digestOfQuestion = (question: Question): string =>
  createHash('sha1').update(JSON.stringify(question)).digest('base64');

async function* withoutRepeats(questions: AsyncIterable<Question>): AsyncGenerator<Question> {
  const seen = new LRUCache<string, true>({ max: REMEMBERED });
  for await (const question of questions) {
    const digest = digestOfQuestion(question);
    if (seen.get(digest)) continue;
    seen.set(digest, true);
    yield question;
  }
}

/** Those with the lowest digests: they come from all over the log, and are the same on each run. */
async function* sampleOf(questions: AsyncIterable<Question>, size: number): AsyncGenerator<Question> {
  let kept = new Map<string, Question>();
  const lowest = (): Map<string, Question> => new Map([...kept].sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, size));
  for await (const question of questions) {
    // A copy, as a part of a line would keep all that was read with it in memory.
    kept.set(digestOfQuestion(question), structuredClone(question));
    if (kept.size > 2 * size) kept = lowest();
  }
  yield* lowest().values();
}

async function compareServers(given: Given, old: Peer, current: Peer, concurrency: number): Promise<number> {
  const sample = numberFlag(given, 'sample', 1);
  const pause = numberFlag(given, 'pause', 0) ?? DEFAULTS.pause;
  for (const [name, peer] of Object.entries({ old, new: current })) {
    const { status, fault } = await peer.ask({ method: 'HEAD', path: '/' });
    if (status === 0) throw new Error(`the ${name} server, ${peer.origin}, does not answer: ${fault}`);
  }
  const [hasIndex] = await Promise.all([old, current].map(learnLayout));
  const log = given.get('log')?.at(-1);
  const skipped = { unreadable: 0, writes: 0 };
  const logged =
    log === undefined ? undefined : withoutRepeats(questionsInLog(log, [old.prefix, old.publicPrefix], skipped));
  const questions =
    (logged && sample ? sampleOf(logged, sample) : logged) ?? walkSite(old, current, sample ?? DEFAULTS.changesets);

  const report = new Report([old, current], hasIndex);
  const showProgress = (text: string): unknown => process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`);
  const work = async (): Promise<void> => {
    for await (const question of questions) {
      await report.add(question, ...(await Promise.all([old.ask(question), current.ask(question)])));
      showProgress(`${report.asked} asked, ${report.differing} differ`);
      if (pause > 0) await sleep(pause);
    }
  };
  await Promise.all(Array.from({ length: concurrency }, work)).finally(() => showProgress(''));
  const left = log === undefined ? '' : `; skipped ${skipped.writes} writes and ${skipped.unreadable} unreadable lines`;
  if (report.asked === 0)
    throw new Error(`${log} has no GET or HEAD request in hgweb's, the common or the combined format${left}`);
  const totals = [
    `${report.real} real answers from repositories were compared`,
    `${report.asked} requests, ${report.differing} differ${left}`,
  ];
  for (const line of [...report.lines(), ...totals]) process.stdout.write(`${printable(line)}\n`);
  if (!report.isConclusive) {
    throw new Error(
      `only ${report.real} of ${report.asked} requests got a real answer, which is too few to mean anything; ` +
        'see that --old and --new have the path at which each server answers, and log in with --user if the site is private',
    );
  }
  return report.differing > 0 ? EXIT.differs : EXIT.same;
}

export const replay: Subcommand = {
  summary: 'Send the same requests to hgweb and hgweb-ts, and list the responses that differ.',
  flags: {
    old: { value: 'URL', help: 'the URL of the hgweb server that is being replaced' },
    new: { value: 'URL', help: 'the URL of the hgweb-ts server' },
    log: {
      value: 'FILE',
      help: 'replay the reads in this access log, plain or gzip (default: crawl the old server)',
    },
    sample: {
      value: 'COUNT',
      help: `requests to take from --log (default: all), or else changesets per repository (default: ${DEFAULTS.changesets})`,
    },
    concurrency: {
      value: 'COUNT',
      help: `the number of concurrent requests to each server (default: ${DEFAULTS.concurrency})`,
    },
    pause: { value: 'MS', help: `milliseconds to wait after each request (default: ${DEFAULTS.pause})` },
    user: {
      short: 'u',
      value: 'NAME[:PASSWORD]',
      help: 'log in to both servers; the password may be in HGWEB_PASSWORD instead',
    },
    header: { value: '"NAME: VALUE"', help: 'send this header to both servers; may be repeated' },
  },
  async run(given) {
    const concurrency = numberFlag(given, 'concurrency', 1) ?? DEFAULTS.concurrency;
    const [old, current] = ['old', 'new'].map(
      (name) => new Peer(addressFlag(given, name), concurrency, headersOf(given)),
    );
    try {
      return await compareServers(given, old, current, concurrency);
    } catch (error) {
      if (error instanceof UsageError) throw error;
      process.stderr.write(`hgweb: ${printable(explain(error))}\n`);
      return EXIT.couldNotRun;
    } finally {
      await Promise.all([old.close(), current.close()]);
    }
  },
};
