import { ensure } from '../base/collections.js';
import { explain, systemCode } from '../base/errors.js';
import { parseBoolean } from '../config/values.js';
import type { Findings } from '../mercurial/mercurial.js';
import type { Python } from '../mercurial/setup.js';
import { askInstallation } from '../render/ask-installation.js';
import type { Repository } from '../site/repository.js';
import type { Site } from '../site/site.js';
import { needsMercurialForPulls } from '../wire/answerer.js';

/* What `check` learns by running the server's Mercurial, which may be missing, or too old or too new for a repository. */

const NEW_FORMATS = ['delta-info-revlog', 'fileindex-v1'];
/** Each release of these works with only some of Mercurial's. */
const BOUND_TO_A_VERSION = ['topic', 'evolve'];
/** Shipped extensions whose names `hg` can load too. */
const ALSO_IN_MERCURIAL = ['highlight', 'keyword', 'largefiles', 'lfs'];

function whyItCannotRun(program: string): string | undefined {
  const { status, error } = askInstallation(program, ['version', '--quiet']);
  if (error) return `${program} cannot be started (${systemCode(error) ?? explain(error)})`;
  return status === 0 ? undefined : `"${program} version" fails`;
}

/** Asks Mercurial once for each kind of repository, and gives warnings. */
export class MercurialTroubles {
  private readonly findings = new Map<string, Promise<Findings>>();
  private installation: { fault: string | undefined } | undefined;

  constructor(private readonly site: Site) {}

  private get fault(): string | undefined {
    return (this.installation ??= { fault: whyItCannotRun(this.site.config.get('web.hg')) }).fault;
  }

  private probe(
    repository: Repository,
    isSuspect: (entry: Python) => boolean,
    formats: string[] = [],
  ): Promise<Findings> {
    const suspects = repository.extensions.listed.filter(
      (entry): entry is Python => entry.kind === 'python' && isSuspect(entry),
    );
    if (formats.length + suspects.length === 0 || this.fault) return Promise.resolve({});
    const kind = JSON.stringify([formats, suspects.map(({ name, path }) => [name, path])]);
    return ensure(this.findings, kind, () => this.site.mercurial.probe(repository, suspects));
  }

  private missing(repository: Repository): string[] {
    const needs = [
      ...(repository.config.get('web.allow-push').length > 0 ? ['pushes'] : []),
      ...(needsMercurialForPulls(repository) ? ['clones and pulls'] : []),
    ];
    if (needs.length === 0 || !this.fault) return [];
    return [`${needs.join(', ')} need Mercurial, but ${this.fault}; install it, or name it in web.hg`];
  }

  private async unfit(repository: Repository): Promise<string[]> {
    const formats = NEW_FORMATS.filter((name) => repository.layout.requirements.has(name));
    const { unknown, failed = [] } = await this.probe(
      repository,
      ({ name }) => BOUND_TO_A_VERSION.includes(name),
      formats,
    );
    if (unknown) return [`Mercurial cannot open it, so pushes and whatever else it answers will fail: ${unknown}`];
    return failed.map((name) => `Mercurial cannot load ${name}, and answers pushes and pulls without it`);
  }

  /** None of the extensions that we know adds a command which we lack. */
  private async lostCommands(repository: Repository): Promise<string[]> {
    const { commands = [] } = await this.probe(repository, ({ known }) => !known);
    return commands
      .filter((name) => !repository.table.commands.has(name))
      .map(
        (name) =>
          `a Python extension adds the web command "${name}", which this server cannot run; port it to an extension of ours`,
      );
  }

  /**
   * `hg` reads a repository's hgrc too, and aborts if it cannot import an extension that is required there. Our own
   * `required` does not tell: `hg` sees no mark in hgweb.config, and takes an invalid one for "no".
   */
  private requiredOfHg({ config, extensions }: Repository): string[] {
    const inHgrc = (key: string): string | undefined => {
      const item = config.item('extensions', key);
      return item === this.site.config.item('extensions', key) ? undefined : item?.value;
    };
    return extensions.listed
      .filter((entry) => entry.kind === 'ours' && !(entry.shipped && ALSO_IN_MERCURIAL.includes(entry.name)))
      .filter(({ name }) => inHgrc(name) !== undefined)
      .filter(({ name }) => parseBoolean(inHgrc(`${name}:required`) ?? inHgrc('*:required') ?? 'no'))
      .map(
        ({ name }) =>
          `its hgrc requires the extension ${name}, which hg cannot load, so local commands and SSH pushes abort; list it in hgweb.config instead`,
      );
  }

  async of(repository: Repository): Promise<string[]> {
    return [
      ...this.missing(repository),
      ...this.requiredOfHg(repository),
      ...(await this.unfit(repository)),
      ...(await this.lostCommands(repository)),
    ];
  }
}
