import t from 'tap';
import { makeRepo } from '../support/hg.js';
import { application } from '../support/servers.js';
import { HOSTILE } from './hostile.js';

/** Just under `readme.max-size`, where work that grows with the square of the size outlasts the test. */
const SIZE = 500_000;
/** `web.max-page-text`, and the page around it. */
const LONGEST_PAGE = 2.1 * 2 ** 20;

for (const [name, texts] of Object.entries(HOSTILE))
  t.test(`a hostile ${name} is shown, on a page of bounded size`, async (t) => {
    const files = Object.fromEntries(Object.values(texts).map((make, i) => [`d${i}/${name}`, make(SIZE)]));
    const get = await application(makeRepo([{ files }]));
    for (const [i, kind] of Object.keys(texts).entries()) {
      const { text } = await get(`/file/0/d${i}`);
      t.ok(/class="(prose|plain)"/.test(text) && text.length < LONGEST_PAGE, kind);
    }
  });
