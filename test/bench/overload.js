import { setTimeout as sleep } from 'node:timers/promises';
import { sampleChanges } from './pages.js';
import { inParallel, median, printTable, quantile, withOurs } from './rig.js';
import { againstChallenge, CONNECTIONS, scrapedPath, secondsToClone } from './scraper.js';

const SCRAPERS = [
  { title: 'A challenged scraper of pages', withArchives: false },
  { title: 'Of pages and archives', withArchives: true },
  { title: 'The same, with challenge-also', withArchives: true, settings: ['scrapers.challenge-also=archives'] },
];

/** Scrapers ask for distinct costly pages, and never wait; meanwhile someone clones and someone browses. */
async function overloadWithin(repo, changes, seconds, budget) {
  await withOurs(repo, ['web.allow-archive=gz', `web.memory=${budget}MB`], async ({ url, ask, get, mib, peakMib }) => {
    const clone = () => secondsToClone(url);
    const idle = median([await clone(), await clone(), await clone()]);
    const end = performance.now() + seconds * 1000;
    const [statuses, front, memory, clones] = [new Map(), [], [], []];
    const during = async (work) => {
      while (performance.now() < end) await work();
    };
    let asked = 0;
    const scrape = async () => {
      const { status } = await ask(scrapedPath(changes, ++asked), { headers: { 'accept-encoding': 'gzip' } });
      statuses.set(status, (statuses.get(status) ?? 0) + 1);
    };
    await Promise.all([
      inParallel(Array(CONNECTIONS).keys(), CONNECTIONS, () => during(scrape)),
      // A new query each time, so that the response cache cannot answer.
      during(async () => front.push((await get(`/?${front.length}`)).ms) && memory.push(mib()) && sleep(100)),
      during(async () => clones.push(await clone()) && sleep(3000)),
    ]);

    const others = [...statuses]
      .filter(([status]) => status !== 200 && status !== 503)
      .reduce((sum, [, count]) => sum + count, 0);
    const peak = (from, to) => Math.max(...memory.slice(memory.length * from, memory.length * to));
    const slowest = Math.max(...clones);
    printTable(`${CONNECTIONS} connections for ${seconds} s${budget ? `, in ${budget} MiB` : ''}`, 'Idle', [
      ['Responses with status 200', statuses.get(200)],
      ['Responses with status 503', statuses.get(503) ?? 0],
      ['Other responses', others, undefined, undefined, '0', others === 0],
      ['Slowest clone, s', slowest, idle, slowest / idle, 'at most 3×', slowest <= 3 * idle],
      ['Front page, p99 ms', quantile(front, 0.99), undefined, undefined, '250', quantile(front, 0.99) < 250],
      ['Peak resident MiB, third quarter', peak(0.5, 0.75)],
      ['Peak resident MiB, last quarter', peak(0.75, 1)],
      ['Peak resident MiB', peakMib(), undefined, undefined, `${budget || 600}`, peakMib() <= (budget || 600)],
    ]);
  });
}

export async function overload(repo, { seconds }) {
  const changes = sampleChanges(repo, 2000);
  for (const budget of [0, 256]) await overloadWithin(repo, changes, seconds, budget);
  for (const scraper of SCRAPERS) await againstChallenge(repo, changes, seconds, scraper);
}
