import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { until } from '../support/servers.js';

export const newSecret = () => `whsec_${randomBytes(32).toString('base64')}`;

/**
 * A receiver on loopback. `answer(response, count)` may answer each request in its own way, or never. `settings` are
 * those of a hook for it, and `heard(n)` waits for the nth request and gives its verified payload.
 */
export async function receiver(t, name = 'ci', answer = (response) => response.end()) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    answer(response, requests.length);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const [url, secret] = [`http://127.0.0.1:${server.address().port}/`, newSecret()];
  const heard = async (count) => {
    const { body, headers } = await until(() => requests[count - 1], `${name} gets request ${count}`);
    return new Webhook(secret).verify(body, headers);
  };
  const settings = ['extensions.webhooks=', `webhooks.${name}.url=${url}`, `webhooks.${name}.secret=${secret}`];
  return { url, secret, settings, requests, heard };
}
