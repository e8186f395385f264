import type { Exchange, Lane } from '../app/exchange.js';
import { HgwebError } from '../base/errors.js';
import { hold } from '../base/memory/held.js';
import { isStream, type Response } from '../http/message.js';
import { discard } from '../http/streams.js';
import type { Client } from './workers/runner.js';

/** One request may have several answers made, as a batch does. */
function whenDone(client: Client, release: (() => unknown) | undefined): void {
  const earlier = client.onDone;
  if (!release) return;
  client.onDone = () => {
    earlier?.();
    release();
  };
}

/** Bounds the answers that are on their way out: long ones by number, and large ones by size. */
export class Outflow {
  private readonly streams = new Map<Lane, number>();

  /** Counts an answer until its client is done with it. Beyond a limit it drops the answer, and throws. */
  async admit({ site, request, route }: Exchange, response: Response, client: Client): Promise<Response> {
    const { body } = response;
    // What a write has done must be told, whatever else is under way.
    if (client.gone || response.file || route.permission === 'push' || request.method === 'HEAD') return response;
    if (!isStream(body)) {
      whenDone(client, hold(body.length));
      return response;
    }
    const { lane } = route;
    const count = (change: number): unknown => this.streams.set(lane, (this.streams.get(lane) ?? 0) + change);
    if ((this.streams.get(lane) ?? 0) >= site.config.get('web.max-streams')) {
      await discard(body);
      throw new HgwebError('busy', 'as many downloads as web.max-streams allows are under way; try again shortly');
    }
    count(1);
    whenDone(client, () => count(-1));
    return response;
  }
}
