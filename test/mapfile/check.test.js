import t from 'tap';
import { configure, hg, makeRepo, tempFolder, writeFiles } from '../support/hg.js';
import { configFile, hgweb } from '../support/servers.js';
import { plainTheme } from '../support/theme.js';

const STOCK = hg(tempFolder(), 'debuginstall', '-T', '{templatedirs}');
const checked = async (settings, repo = makeRepo()) =>
  (await hgweb(['check', '--web-conf', configFile(`[paths]\nr = ${repo}\n[web]\n${settings}`)])).output;
const themeOf = (map) => `templates = ${writeFiles(tempFolder(), { 'mine/map': map })}\nstyle = mine`;

t.test('check warns of no keyword that works', async (t) => {
  const map = String.raw`tags = '{label(strong, node)} {obsfate % "{fate}"} {succsandmarkers % "{markers % "{marker}"}"}'
file-search = '{matches % found}'
found = '{ranges} {offset}'`;
  for (const settings of [
    `templates = ${STOCK}\nstyle = paper`,
    `templates = ${plainTheme()}\nstyle = plain`,
    themeOf(map),
  ])
    t.match(await checked(settings), '0 errors, 0 warnings', settings);
  t.match(await checked(themeOf("tags = '{label(strong, nod)}'")), /called nod,.* 1 warning\n/s);
});

t.test('check says when web.style names no theme, and what is shown instead', async (t) => {
  t.match(
    await checked(`templates = ${STOCK}\nstyle = papr`),
    /warning: .*no theme called papr.*pages are in paper.* 1 warning\n/s,
  );
  t.match(
    await checked(`templates = ${plainTheme()}\nstyle = gitweb`),
    /warning: .*called gitweb.*pages are the built-in ones/,
  );
  t.match(await checked('style = mine'), /warning: .*called mine, as web.templates is not set/);
  t.match(await checked('', configure(makeRepo(), '[web]\nstyle = its')), /^warning: .*called its.*\n\/r -> /);
  t.match(
    await checked('style = gitweb'),
    /^note: web.style: gitweb gives the built-in pages(?!.*web.style).* 0 warnings/s,
  );
  for (const settings of ['', 'style = json', `templates = ${writeFiles(tempFolder(), { map: '' })}\nstyle = any`])
    t.notMatch(await checked(settings), 'web.style');
});
