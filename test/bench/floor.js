/** A bare Fastify server. It answers /N with N bytes, and so costs the least that a raw file of that size can. */
import Fastify from 'fastify';

const bytes = Buffer.alloc(64 << 20, 'x');
const fastify = Fastify();
fastify.get('/:length', (request, reply) => reply.send(bytes.subarray(0, Number(request.params.length))));
console.log(await fastify.listen({ host: '127.0.0.1', port: 0 }));
