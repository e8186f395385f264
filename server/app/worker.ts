import { explain } from '../base/errors.js';
import type { Request } from '../http/message.js';
import { Runtime } from '../runtime/runtime.js';
import type { JobOutput } from '../runtime/submission.js';
import { WorkerServer } from '../runtime/workers/serve.js';
import { loadSite } from './application.js';
import type { Exchange } from './exchange.js';
import { refuse } from './failure.js';
import { followsPush, runJob, type JobDescription } from './jobs.js';
import { compute } from './pipeline.js';
import { reauthorize } from './reauthorize.js';
import { handOver } from './steps/front/hand-over.js';

/* A worker thread's entry point. It loads its own copy of the site, and runs the jobs that the main thread sends. */

let runtime: Runtime;

async function run(description: JobDescription, body: Request['body']): Promise<JobOutput> {
  const { job, route, keys } = description;
  const { site, log } = runtime;
  const request = { ...description.request, body };
  const exchange: Exchange = { ...description, request, runtime, site, log, repository: undefined };
  if (!route.mount) return compute(exchange);
  try {
    const repository = await site.repositoryFor(route.mount, request.user);
    if (job) return await runJob({ ...exchange, repository }, repository, job);
    if (repository.fingerprint === keys.settings) return await compute({ ...exchange, repository });
    return await reauthorize(exchange, (authorized) => handOver(authorized, compute));
  } catch (error) {
    if (!job) return refuse(exchange, error);
    // A clone falls back to the whole bundle, which reports the error.
    if (followsPush(job)) log('error', `the extensions were not told of a push: ${explain(error)}`);
    return {};
  }
}

const server: WorkerServer = new WorkerServer({
  async load(spec, memory) {
    // The main thread loads the same site, and reports its problems.
    const site = await loadSite(spec, () => undefined, server.processes);
    runtime = Runtime.local(site, memory, server.resources, server.log);
  },
  run: (description, body) => run(description as JobDescription, body),
});
