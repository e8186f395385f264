import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder, tryPlainHg } from '../support/hg.js';
import { averagePageCost } from './pages.js';
import { eachInTurn, inParallel, median, printTable, quantile, withOurs } from './rig.js';

export const CONNECTIONS = 200;
const ADDRESSES = 5000;
const BROWSER = 'Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/140.0';
const CHALLENGED = 403;
/** A pass allows two requests a second, so the person is several people. */
const PEOPLE = 10;
const REFUSALS = 10_000;

/** The nth request of a scraper. None repeats, and all are costly. */
export function scrapedPath(changes, n, withArchives = true) {
  const { node, file } = changes[n % changes.length];
  const kinds = [
    `/annotate/${node}/${file}?`,
    `/log/${node}/${file}?patch&revcount=10&`,
    `/log?rev=word${n}&`,
    `/annotate/${node}/${file}?ignorews&`,
  ];
  return (withArchives && n % 50 === 0 ? `/archive/${node}.tar.gz?` : kinds[Math.floor(n / 7) % kinds.length]) + n;
}

export async function secondsToClone(url) {
  const began = performance.now();
  assert.equal((await tryPlainHg('.', 'clone', '-U', url, join(tempFolder(), 'clone'))).code, 0);
  return (performance.now() - began) / 1000;
}

/** Each address is in a /24 of its own. */
function browserAt(n, more) {
  const address = `10.${(n % ADDRESSES) >> 8}.${(n % ADDRESSES) & 255}.7`;
  return { headers: { 'x-forwarded-for': address, 'user-agent': BROWSER, 'accept-encoding': 'gzip', ...more } };
}

/** A scraper that has many addresses and never pauses, while people annotate and someone clones. */
export async function againstChallenge(repo, changes, seconds, { title, withArchives, settings = [] }) {
  const all = ['extensions.scrapers=', 'scrapers.challenge=overloaded', 'web.trusted-proxies=127.0.0.1'];
  await withOurs(repo, [...all, 'web.allow-archive=gz', ...settings], async (server) => {
    const { url, ask, get, pool } = server;
    const pageMs = await averagePageCost(server, repo, changes.slice(0, 900));
    const idle = median(await eachInTurn([1, 2, 3, 4, 5], () => secondsToClone(url)));
    const passes = await eachInTurn(Array(PEOPLE).keys(), async () => {
      const { headers, body } = await pool.request({ path: '/scrapers-pass', method: 'POST' });
      await body.dump();
      return headers['set-cookie'].split(';')[0];
    });

    const [statuses, annotates, clones] = [new Map(), [], []];
    let [asked, isOver] = [0, false];
    const scrapeOnce = async (archives) =>
      (await ask(scrapedPath(changes, ++asked, archives), browserAt(asked))).status;
    const began = performance.now();
    const scraping = inParallel(Array(CONNECTIONS).keys(), CONNECTIONS, async () => {
      while (!isOver) {
        const status = await scrapeOnce(withArchives);
        statuses.set(status, (statuses.get(status) ?? 0) + 1);
      }
    });
    const annotate = async () => {
      const n = annotates.length;
      const { node, file } = changes.at(-1 - (n % changes.length));
      const person = browserAt(n % PEOPLE, { cookie: passes[n % PEOPLE], 'x-forwarded-for': '192.0.2.7' });
      annotates.push((await get(`/annotate/${node}/${file}?person${n}`, person)).ms);
    };
    const repeat = async (work, everyMs) => {
      for (; performance.now() - began < seconds * 1000; await sleep(everyMs)) await work();
    };
    await Promise.all([repeat(annotate, 100), repeat(async () => clones.push(await secondsToClone(url)), 1000)]);
    isOver = true;
    await scraping;
    const rate = asked / ((performance.now() - began) / 1000);

    // The challenge is still on, and nothing else is running.
    const refuse = async () => assert.equal(await scrapeOnce(false), CHALLENGED);
    const refusalMs = (await server.cpuFor(() => inParallel(Array(REFUSALS).keys(), CONNECTIONS, refuse))) / REFUSALS;
    const [p99, clone] = [quantile(annotates, 0.99), median(clones)];
    printTable(title, 'Idle', [
      ["The scraper's requests a second", rate],
      ['Served to the scraper', statuses.get(200) ?? 0],
      ['Challenged', statuses.get(CHALLENGED)],
      [
        'CPU ms of a refusal, and of a page',
        refusalMs,
        pageMs,
        refusalMs / pageMs,
        'at most 0.2×',
        refusalMs <= pageMs / 5,
      ],
      ["A person's annotate, p99 ms", p99, undefined, undefined, '250', p99 < 250],
      ['Median clone, s', clone, idle, clone / idle, 'at most 1.2×', clone <= 1.2 * idle],
      ['Slowest clone, s', Math.max(...clones), idle, Math.max(...clones) / idle],
    ]);
  });
}
