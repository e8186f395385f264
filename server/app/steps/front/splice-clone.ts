import type { CloneSource } from '../../../runtime/disk-cache/range-cache.js';
import { parseArguments, WireArguments } from '../../../wire/arguments.js';
import { maySplice } from '../../../wire/clone/plan.js';
import { trailerOf, withoutChangegroup } from '../../../wire/clone/trailer.js';
import { NEGOTIATED_TYPE, reply } from '../../../wire/replies.js';
import type { Step } from '../../exchange.js';
import { submit } from '../../jobs.js';
import { securityHeaders } from '../compute/security-headers.js';

/** Splices a clone or a long pull from ranges of history. Failing that, the later steps build the whole bundle. */
export const spliceClone: Step = async (exchange, next) => {
  const { runtime, request, route, repository, keys } = exchange;
  const ranges = runtime.caches?.ranges;
  if (!ranges || !repository || !keys.download || route.command !== 'getbundle') return next(exchange);
  if (!maySplice(new WireArguments(parseArguments(request)))) return next(exchange);

  const trailer: CloneSource['trailer'] = async (engine) =>
    trailerOf(await next({ ...exchange, request: await withoutChangegroup(request) }), engine);
  const source: CloneSource = {
    store: repository.layout.store,
    storeKey: keys.store,
    key: keys.download,
    plan: (cuts, signal) => submit({ ...exchange, signal }, { kind: 'plan-clone', cuts }),
    pack: (range, signal) => submit({ ...exchange, signal }, { kind: 'pack-range', range }),
    trailer: route.handover && trailer,
  };
  const spliced = await ranges.fetch(source, exchange.signal);
  if (!spliced) return next(exchange);
  exchange.trace?.noteLookup('disk', spliced.cached);
  return securityHeaders(exchange, async () => ({ ...reply(spliced.body, NEGOTIATED_TYPE), cached: spliced.cached }));
};
