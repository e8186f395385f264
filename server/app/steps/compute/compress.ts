import { compressed } from '../../../http/compression.js';
import type { Step } from '../../exchange.js';

/** Compresses text for a client that accepts gzip. */
export const compress: Step = async (exchange, next) => compressed(exchange.request, await next(exchange));
