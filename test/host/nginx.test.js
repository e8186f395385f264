import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { nodeOf, ROOT, tempFolder, writeFiles } from '../support/hg.js';
import { proxySite } from '../support/proxy-site.js';
import { clientOf, freePort, makeCertificate, serve, start } from '../support/servers.js';

t.test('two instances work behind nginx with the shipped file, with TLS and a prefix', async (t) => {
  const { awkward, config, check } = await proxySite();
  const instances = [
    await serve(t, config, ['web.user-header=X-User']),
    await serve(t, config, ['web.user-header=X-User']),
  ];
  const [{ key, certificate }, port, folder] = [await makeCertificate(), await freePort(), tempFolder()];
  const shipped = readFileSync(join(ROOT, 'config/nginx.conf'), 'utf8')
    .replace(/127.0.0.1:800([01])/g, (_, i) => new URL(instances[i].url).host)
    .replace('proxy_set_header Forwarded "";', '$& proxy_set_header X-User "";')
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replace('/etc/ssl/certs/hg.example.org.pem', certificate)
    .replace('/etc/ssl/private/hg.example.org.key', key)
    .replace('/var/cache/nginx-hgweb', `${folder}/cache`);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((kind) => `${kind}_temp_path ${folder}/${kind};`)
    .join('\n');
  const user = process.getuid() === 0 ? 'user root;' : '';
  writeFiles(folder, {
    'nginx.conf': `${user}\ndaemon off;\npid ${folder}/pid;\nevents {}\nhttp {\naccess_log off;\n${temporary}\n${shipped}\n}`,
  });
  start(t, 'nginx', ['-e', 'stderr', '-c', join(folder, 'nginx.conf')], {
    stopWith: 'SIGTERM',
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });

  const get = await check(t, `https://localhost:${port}/hg`, certificate);
  const lasting = `/awkward/raw-file/${nodeOf(awkward, 0)}/README.md`;
  await get(lasting);
  const moving = '/awkward/raw-file/tip/README.md';
  const held = { 'if-none-match': (await get(moving)).headers.etag };
  t.same(
    [(await get(moving, { headers: held })).status, (await get(moving, { headers: { range: 'bytes=0-1' } })).status],
    [304, 206],
  );
  const posing = { headers: { 'x-user': 'ann' } };
  t.equal((await get('/lfs/raw-rev/0', posing)).status, 401);
  const outside = clientOf(`https://localhost:${port}`, { ca: readFileSync(certificate) });
  t.match((await outside.get('/lfs/raw-rev/0/../../../robots.txt', posing)).text, /^User-agent/);
  t.equal((await outside.get('/lfs/raw-rev/0/../../../hg/x', posing)).status, 400);
  await instances[0].stop('SIGTERM');
  for (let i = 0; i < 6; i++) t.equal((await get(`/awkward/log?${i}`)).status, 200, 'with one instance stopped');
  await instances[1].stop('SIGTERM');
  for (const { stderr } of instances) t.match(stderr, 'GET /awkward/', 'each had its share');
  t.same([(await get(lasting)).status, (await get('/awkward/log')).status], [200, 502], 'nginx has kept what lasts');
});
