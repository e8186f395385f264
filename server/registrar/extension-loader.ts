import { pathToFileURL } from 'node:url';
import { explain } from '../base/errors.js';
import { signatureOf, statIfPresent } from '../base/files.js';
import { version } from '../base/package.js';
import type { Config } from '../config/config.js';
import { collect } from './decorators.js';
import type { Listed } from './extension-finder.js';
import { recordingRegistrar, type Registrar, type Registration } from './registrar.js';
import { RegistrationError, Table, type Contribution, type Owner } from './table.js';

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
export interface Equipment {
  readonly table: Table;
  readonly listed: readonly Listed[];
  readonly loaded: readonly LoadedExtension[];
  /** Why each of the others that should have loaded did not, by name. */
  readonly failures: ReadonlyMap<string, string>;
}

function isNewer(wanted: string, present: string): boolean {
  return wanted.localeCompare(present, 'en', { numeric: true }) > 0 && !`${present}.0.0`.startsWith(`${wanted}.`);
}

async function importExtension(name: string, file: string, shipped: boolean): Promise<LoadedExtension> {
  const signature = shipped ? '' : signatureOf(statIfPresent(file));
  const registrations: Registration[] = [];
  try {
    // The query makes a changed file load anew when the configuration is reloaded.
    const exported = (await import(pathToFileURL(file).href + (signature && `?${signature}`))) as Record<
      string,
      unknown
    >;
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
    return { owner: { name, testedwith, buglink }, module, signature, registrations };
  } catch (error) {
    return { owner: { name }, module: {}, signature, registrations, failure: explain(error) };
  }
}

/** Loads each extension once, and builds tables from them. */
export class ExtensionLoader {
  private readonly byFile = new Map<string, LoadedExtension>();
  /** Repositories with the same extensions share a table, unless one of those has a `reposetup`. */
  private readonly shared = new Map<string, Equipment>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly builtIn: Contribution,
    private readonly siteConfig: Config,
  ) {}

  private async loadNew(listed: readonly Listed[]): Promise<void> {
    const fresh: LoadedExtension[] = [];
    for (const entry of listed) {
      if (entry.kind !== 'ours' || this.byFile.has(entry.file)) continue;
      const extension = await importExtension(entry.name, entry.file, entry.shipped);
      this.byFile.set(entry.file, extension);
      fresh.push(extension);
    }
    for (const phase of ['uisetup', 'extsetup'] as const) {
      for (const extension of fresh) {
        try {
          if (!extension.failure)
            await extension.module[phase]?.(recordingRegistrar(extension.registrations), this.siteConfig);
        } catch (error) {
          extension.failure = `${phase}: ${explain(error)}`;
        }
      }
    }
  }

  async equip(listed: readonly Listed[], repository?: RepositoryInfo): Promise<Equipment> {
    // One at a time, so that no repository gets an extension that is only half set up.
    await (this.queue = this.queue.then(() => this.loadNew(listed)));
    const key = JSON.stringify(listed);
    const usual = this.shared.get(key);
    if (usual) return usual;
    const found = listed.flatMap((entry) =>
      entry.kind === 'ours' ? [[entry.name, this.byFile.get(entry.file) as LoadedExtension] as const] : [],
    );
    const failed = new Map<Owner, string>();
    const local = new Map<Owner, Registration[]>();
    for (const { owner, module, failure } of new Set(found.map(([, extension]) => extension))) {
      const registrations: Registration[] = [];
      try {
        if (failure) failed.set(owner, failure);
        else if (repository) await module.reposetup?.(recordingRegistrar(registrations), repository);
      } catch (error) {
        failed.set(owner, `reposetup: ${explain(error)}`);
      }
      if (registrations.length > 0) local.set(owner, registrations);
    }

    for (;;) {
      const loaded = [...new Set(found.map(([, extension]) => extension))].filter(({ owner }) => !failed.has(owner));
      try {
        const table = new Table([
          this.builtIn,
          ...loaded.map(({ owner, registrations }) => ({
            owner,
            registrations: [...registrations, ...(local.get(owner) ?? [])],
          })),
        ]);
        const failures = new Map(
          found.flatMap(([name, { owner }]) => (failed.has(owner) ? [[name, failed.get(owner) ?? ''] as const] : [])),
        );
        for (const entry of listed)
          if (entry.kind === 'missing') failures.set(entry.name, `there is no module at ${entry.path}`);
        const equipment = { table, listed, loaded, failures };
        if (found.every(([, { module }]) => !module.reposetup)) this.shared.set(key, equipment);
        return equipment;
      } catch (error) {
        if (!(error instanceof RegistrationError) || error.owner.builtIn) throw error;
        failed.set(error.owner, error.message);
      }
    }
  }
}

/** The extension without which requests must be refused, and why it is not there. */
export function missingGuard({ listed, failures }: Equipment): { name: string; why: string } | undefined {
  for (const { name, required, kind } of listed) {
    const why =
      kind === 'python'
        ? 'it is not installed, or is a Python extension'
        : kind === 'untrusted'
          ? 'the file that names it is not trusted'
          : failures.get(name);
    if (required && why) return { name, why };
  }
  return undefined;
}

export function extensionWarnings({ listed, failures }: Equipment): string[] {
  return [
    ...Array.from(failures, ([name, why]) => `extension ${name} is left out: ${why}`),
    ...listed
      .filter(({ kind }) => kind === 'untrusted')
      .map(({ name }) => `extension ${name} is left out: the file that names it belongs to an untrusted user`),
  ];
}
