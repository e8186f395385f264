import type { Node } from '../base/text/bytes.js';
import { printable } from '../base/text/text.js';
import type { Answer } from '../http/answer.js';
import type { Response } from '../http/message.js';
import { begin, readWhole } from '../http/streams.js';
import { wirecommand } from '../registrar/decorators.js';
import type { WireOptions } from '../registrar/options.js';
import type { PushHandover, Web } from '../registrar/web.js';
import { WireArguments } from './arguments.js';
import { inlineBundle } from './clone-bundles.js';
import { bundleFromRoots, getBundle } from './getbundle.js';
import { revsOf } from './outgoing.js';
import { withOutput } from './push-reply.js';
import { bundleReply, MEDIA_TYPE, reply, type Bundle } from './replies.js';
import { canStream, streamV1 } from './stream/stream-clone.js';

const HISTORY: WireOptions = { permission: 'pull', gives: 'history' };
const STREAM_REFUSED = '1\n';

async function bundled(web: Web, make: (args: WireArguments) => Bundle | Response): Promise<Response> {
  const made = make(new WireArguments(web.params));
  return 'pieces' in made ? bundleReply(made, web.wire.request, web.config) : made;
}

/** The wire commands that move history. */
export class Transfers {
  @wirecommand('getbundle', { ...HISTORY, args: 'heads? common? bundlecaps? cg? stream? listkeys? bookmarks? phases?' })
  getbundle(web: Web): Promise<Response> {
    return bundled(web, (args) => getBundle(web, args));
  }

  @wirecommand('changegroup', { ...HISTORY, args: 'roots?' })
  changegroup(web: Web): Promise<Response> {
    const { repo, config } = web;
    return bundled(web, (args) => bundleFromRoots(repo, config, args.nodes('roots'), repo.heads));
  }

  @wirecommand('changegroupsubset', { ...HISTORY, args: 'bases? heads?' })
  changegroupsubset(web: Web): Promise<Response> {
    const { repo, config } = web;
    return bundled(web, (args) =>
      bundleFromRoots(repo, config, args.nodes('bases'), revsOf(repo, args.nodes('heads'))),
    );
  }

  @wirecommand('stream_out', HISTORY)
  async streamOut(web: Web): Promise<Answer> {
    if (!canStream(web.repo, web.config)) return reply(STREAM_REFUSED);
    return { ...reply(await begin(streamV1(web))), hasQuickChunks: true };
  }

  @wirecommand('get_cached_bundle_inline', { ...HISTORY, args: 'path' })
  cachedBundle(web: Web): Promise<Response> {
    return bundled(web, (args) => inlineBundle(web, args.optional('path') ?? ''));
  }

  /** Mercurial does the writing. The push listeners then hear of the new changesets, and their lines join its reply. */
  @wirecommand('unbundle', { permission: 'push', args: 'heads', gives: 'report' })
  @wirecommand('pushkey', { permission: 'push', args: 'namespace key old new' })
  async push(web: Web): Promise<Response> {
    const handover = web.wire.handover as PushHandover;
    const added: (readonly Node[])[] = [];
    let response: Response, body: Buffer, lines: string[];
    try {
      response = await handover.askMercurial((nodes) => added.push(nodes));
      body = await readWhole(response.body);
    } finally {
      // Even if Mercurial has died since it committed.
      lines = await handover.notifyListeners(added.flat());
    }
    const isReply = response.status === 200 && response.headers['content-type'] === MEDIA_TYPE;
    const output = Buffer.from(lines.map((line) => `${printable(line)}\n`).join(''));
    return { ...response, body: isReply && lines.length > 0 ? withOutput(body, output) : body };
  }
}
