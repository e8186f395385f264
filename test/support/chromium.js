import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const AXE = readFileSync(new URL(import.meta.resolve('axe-core/axe.min.js')), 'utf8');

/** A browser that is closed when the test ends. */
export async function launchChromium(t) {
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find(existsSync);
  if (!executablePath) throw new Error('chromium is not on PATH');
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
  t.teardown(() => browser.close());
  return browser;
}

/** A page, and all that goes wrong in it: errors, which include policy violations, and outside requests. */
export async function openPage(t, browser, options) {
  const context = await browser.newContext(options);
  t.teardown(() => context.close());
  const page = await context.newPage();
  const troubles = [];
  page.on(
    'console',
    (message) => ['error', 'warning'].includes(message.type()) && troubles.push(`${page.url()}: ${message.text()}`),
  );
  page.on('pageerror', (error) => troubles.push(`${page.url()}: ${error}`));
  page.on('dialog', (dialog) => troubles.push(`script ran: ${dialog.message()}`));
  page.on('request', (request) => new URL(request.url()).hostname !== '127.0.0.1' && troubles.push(request.url()));
  return { page, troubles, context };
}

/** What axe finds serious in a page, and whether it is wider than its window. */
export async function inspect(page) {
  await page.waitForLoadState('load');
  await page.evaluate(AXE);
  const { violations } = await page.evaluate(() => globalThis.axe.run({ preload: false, resultTypes: ['violations'] }));
  const serious = violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${page.url()}: ${id} at ${nodes[0].html} ${nodes[0].any[0]?.message}`);
  return (await page.evaluate(() => globalThis.document.documentElement.scrollWidth > globalThis.innerWidth))
    ? [...serious, `${page.url()} is wider than the window`]
    : serious;
}
