import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { nodeOf, ROOT, tempFolder, writeFiles } from '../support/hg.js';
import { proxySite } from '../support/proxy-site.js';
import { freePort, makeCertificate, serve, start } from '../support/servers.js';

t.test('two instances work behind nginx with the shipped file, with TLS and a prefix', async (t) => {
  const { awkward, config, check } = await proxySite();
  const instances = [await serve(t, config), await serve(t, config)];
  const [{ key, certificate }, port, folder] = [await makeCertificate(), await freePort(), tempFolder()];
  const shipped = readFileSync(join(ROOT, 'config/nginx.conf'), 'utf8')
    .replace(/127.0.0.1:800([01])/g, (_, i) => new URL(instances[i].url).host)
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
  await instances[0].stop('SIGTERM');
  for (let i = 0; i < 6; i++) t.equal((await get(`/awkward/log?${i}`)).status, 200, 'with one instance stopped');
  await instances[1].stop('SIGTERM');
  for (const { stderr } of instances) t.match(stderr, 'GET /awkward/', 'each had its share');
  t.same([(await get(lasting)).status, (await get('/awkward/log')).status], [200, 502], 'nginx has kept what lasts');
});
