import { pathToFileURL } from 'node:url';
import { assertDescriptorsFree } from '../base/disk/descriptors.js';
import { statIfPresent } from '../base/disk/files.js';
import { statKey } from '../base/disk/snapshot.js';
import { isTransient } from '../base/errors.js';
import { version } from '../base/package.js';
import type { Config } from '../config/config.js';
import type { Owner } from './attribution.js';
import { collect } from './decorators.js';
import type { Listed } from './extension-finder.js';
import { explainImport, explainWithPlace } from './load-errors.js';
import { resolveOwnPackageFor } from './own-package.js';
import { recordingRegistrar, type Registrar, type Registration } from './registrar.js';
import { RegistrationError, Table, type Contribution } from './table.js';
import { timeoutIn, withTimeout } from './timeouts.js';

/** What `reposetup` is told. */
export interface RepositoryInfo {
  /** Its path in URLs; empty for a repository at the root. */
  readonly name: string;
  readonly root: string;
  readonly config: Config;
  readonly requirements: ReadonlySet<string>;
}

/** What an extension's module may export, besides decorated classes. */
export interface Extension {
  readonly version?: string;
  /** The versions of this server that it is known to work with. */
  readonly testedwith?: string;
  readonly buglink?: string;
  /** With an older server, it is not loaded. */
  readonly minimumversion?: string;
  /** Runs once, after all extensions are imported. `config` is the site's. */
  uisetup?(registrar: Registrar, config: Config): unknown;
  /** Runs once, after every extension's `uisetup`. */
  extsetup?(registrar: Registrar, config: Config): unknown;
  /** Runs for each repository; what it registers holds for that one alone. */
  reposetup?(registrar: Registrar, repository: RepositoryInfo): unknown;
}

export interface LoadedExtension extends Contribution {
  readonly module: Extension;
  readonly signature: string;
  readonly registrations: Registration[];
  failure?: string;
}

/** The extensions of one repository, or of the site's own pages. */
export interface Extensions {
  readonly table: Table;
  readonly listed: readonly Listed[];
  readonly loaded: readonly LoadedExtension[];
  /** Why each of the others that should have loaded did not, by name. */
  readonly failures: ReadonlyMap<string, string>;
}

function isNewer(wanted: string, present: string): boolean {
  return wanted.localeCompare(present, 'en', { numeric: true }) > 0 && !`${present}.0.0`.startsWith(`${wanted}.`);
}

/** Node remembers a module that failed to load, so each try after a passing fault needs a new URL. */
let faultsMet = 0;

/** A short `web.deadline` is meant for pages, and must not leave out an extension that is slow to load. */
const LEAST_SETUP_SECONDS = 10;

async function importExtension(
  name: string,
  file: string,
  shipped: boolean,
  seconds: number,
): Promise<LoadedExtension> {
  const url = pathToFileURL(file).href;
  const signature = shipped ? '' : statKey(statIfPresent(file));
  // The query makes a changed file load anew when the configuration is reloaded.
  const query = signature || faultsMet > 0 ? `?${signature}.${faultsMet}` : '';
  const registrations: Registration[] = [];
  assertDescriptorsFree();
  try {
    if (!shipped) resolveOwnPackageFor(file);
    const call = { owner: { name, shipped }, what: 'its import', seconds };
    const exported = (await withTimeout(call, () => import(url + query))) as Record<string, unknown>;
    const members = { ...(typeof exported.default === 'object' ? exported.default : {}), ...exported };
    const module = members as Extension;
    const { minimumversion, testedwith, buglink } = module;
    if (minimumversion && isNewer(minimumversion, version))
      throw new Error(`it needs version ${minimumversion} or later, and this is ${version}`);
    const classes = [...new Set(Object.values(members))].filter((member) =>
      collect(member, recordingRegistrar(registrations)),
    );
    if (classes.length === 0 && !module.uisetup && !module.extsetup && !module.reposetup) {
      throw new Error('it exports no decorated class, uisetup, extsetup or reposetup');
    }
    return { owner: { name, shipped, url, testedwith, buglink }, module, signature, registrations };
  } catch (error) {
    if (!isTransient(error)) {
      const failure = timeoutIn(error) ?? (await explainImport(error, file));
      return { owner: { name }, module: {}, signature, registrations, failure };
    }
    faultsMet++;
    throw error;
  }
}

/** Loads each extension once, and builds tables from them. */
export class ExtensionLoader {
  private readonly byFile = new Map<string, LoadedExtension>();
  /** Repositories with the same extensions share a table, unless one of those has a `reposetup`. */
  private readonly shared = new Map<string, Extensions>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly builtIn: Contribution,
    private readonly siteConfig: Config,
  ) {}

  private get setUpSeconds(): number {
    return Math.max(LEAST_SETUP_SECONDS, this.siteConfig.get('web.deadline'));
  }

  /** Runs one phase of an extension's set-up, and returns why it failed, if it did. */
  private async attempt(owner: Owner, phase: string, run: () => unknown): Promise<string | undefined> {
    try {
      await withTimeout({ owner, what: phase, seconds: this.setUpSeconds }, run);
      return undefined;
    } catch (error) {
      if (isTransient(error)) throw error;
      return timeoutIn(error) ?? `${phase}: ${explainWithPlace(error)}`;
    }
  }

  /** If a passing fault stops this, none of them is kept, and the next request tries again. */
  private async loadNew(listed: readonly Listed[]): Promise<void> {
    const fresh = new Map<string, LoadedExtension>();
    for (const entry of listed) {
      if (entry.kind !== 'ours' || this.byFile.has(entry.file) || fresh.has(entry.file)) continue;
      fresh.set(entry.file, await importExtension(entry.name, entry.file, entry.shipped, this.setUpSeconds));
    }
    for (const phase of ['uisetup', 'extsetup'] as const) {
      for (const extension of fresh.values()) {
        const registrar = recordingRegistrar(extension.registrations);
        extension.failure ??= await this.attempt(extension.owner, phase, () =>
          extension.module[phase]?.(registrar, this.siteConfig),
        );
      }
    }
    for (const [file, extension] of fresh) this.byFile.set(file, extension);
  }

  /** The table of all that can be applied. An extension that cannot is left out whole, and noted in `failed`. */
  private buildTable(contributions: readonly Contribution[], failed: Map<Owner, string>): Table {
    for (;;) {
      try {
        return new Table(
          [this.builtIn, ...contributions.filter(({ owner }) => !failed.has(owner))],
          this.siteConfig.get('web.deadline'),
        );
      } catch (error) {
        if (!(error instanceof RegistrationError) || error.owner.builtIn) throw error;
        failed.set(error.owner, error.message);
      }
    }
  }

  async load(listed: readonly Listed[], repository?: RepositoryInfo): Promise<Extensions> {
    // One at a time, so that no repository gets an extension that is only half set up.
    const turn = this.queue.then(() => this.loadNew(listed));
    this.queue = turn.catch(() => undefined);
    await turn;
    const key = JSON.stringify(listed);
    const usual = this.shared.get(key);
    if (usual) return usual;

    const byName = new Map<string, LoadedExtension>();
    for (const entry of listed)
      if (entry.kind === 'ours') byName.set(entry.name, this.byFile.get(entry.file) as LoadedExtension);
    const distinct = [...new Set(byName.values())];
    const failed = new Map<Owner, string>();
    const contributions: Contribution[] = [];
    for (const { owner, module, failure, registrations: general } of distinct) {
      const registrations = [...general];
      const setUp = (): unknown => repository && module.reposetup?.(recordingRegistrar(registrations), repository);
      const why = failure ?? (await this.attempt(owner, 'reposetup', setUp));
      if (why) failed.set(owner, why);
      contributions.push({ owner, registrations });
    }
    const table = this.buildTable(contributions, failed);

    const failures = new Map<string, string>();
    for (const entry of listed) {
      const owner = byName.get(entry.name)?.owner;
      const why = entry.kind === 'missing' ? `there is no module at ${entry.path}` : owner && failed.get(owner);
      if (why) failures.set(entry.name, why);
    }
    const extensions = { table, listed, loaded: distinct.filter(({ owner }) => !failed.has(owner)), failures };
    if (distinct.every(({ module }) => !module.reposetup)) this.shared.set(key, extensions);
    return extensions;
  }
}

const NOT_LOADED: Partial<Record<Listed['kind'], string>> = {
  python: 'it is not installed, or is a Python extension',
  untrusted: 'the file that names it is not trusted',
};

/** The extension without which requests must be refused, and why it is not there. */
export function missingGuard({ listed, failures }: Extensions): { name: string; why: string } | undefined {
  for (const { name, required, kind } of listed) {
    const why = NOT_LOADED[kind] ?? failures.get(name);
    if (required && why) return { name, why };
  }
  return undefined;
}

export function extensionWarnings({ table, listed, failures }: Extensions): string[] {
  return [
    ...Array.from(failures, ([name, why]) => `extension ${name} is left out: ${why}`),
    ...listed
      .filter(({ kind }) => kind === 'untrusted')
      .map(({ name }) => `extension ${name} is left out: the file that names it belongs to an untrusted user`),
    ...table.warnings,
  ];
}
