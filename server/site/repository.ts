import { hash } from 'node:crypto';
import { basename, join } from 'node:path';
import { DependencyRecorder, recordDependency, type Dependency } from '../base/disk/dependencies.js';
import { FileSnapshot, isUnchanged } from '../base/disk/snapshot.js';
import { HgwebError, isTransient } from '../base/errors.js';
import type { Charset } from '../base/text/charset.js';
import { charsetOf, type Config } from '../config/config.js';
import { Layer, layered, skipsRepositoryFiles, type SharedLayers } from '../config/layers.js';
import { lint, lintTheme, validate } from '../config/lint.js';
import type { PythonRole } from '../mercurial/probe.js';
import { listExtensions, ON_BY_REQUIREMENT } from '../registrar/extension-finder.js';
import {
  extensionWarnings,
  missingGuard,
  type ExtensionLoader,
  type Extensions,
} from '../registrar/extension-loader.js';
import type { Table } from '../registrar/table.js';
import { styleWarnings } from '../render/map-themes.js';
import { Theme } from '../render/theme.js';
import { substitutionsOf } from '../render/websub.js';
import type { Naming, Repo } from '../repo/core/model.js';
import { StoredRepo } from '../repo/core/repo.js';
import { Layout } from '../store/layout.js';
import { Store, type StoreSnapshot } from '../store/store.js';
import { assertFilterUsable, extraFilterOf, filteredRevs } from './extra-filter.js';
import { namingOf } from './namespaces.js';
import { groupWarnings, namesGroups } from './permissions.js';

/** The result of opening a repository: the repository, or why it is refused. */
export interface OpenResult {
  /** The files that were read. Undefined for a refusal, whose cause (such as a folder's mode) a snapshot may miss. */
  readonly files?: FileSnapshot;
  readonly warnings: readonly string[];
  readonly outcome: Repository | HgwebError;
  /** Set even for a refused repository, unless its configuration could not be read. */
  readonly config?: Config;
  readonly extensions?: Extensions;
}

/** A repository that cannot be served. The site has logged why, once, so requests need not. */
export class Refusal extends HgwebError {
  constructor(cause: HgwebError) {
    super(cause.code, cause.message);
    this.reason = cause.reason;
  }
}

/** `dependencies` are the filelogs that the view's filter has read; nearly always there are none. */
interface CachedView {
  readonly repo: StoredRepo;
  readonly dependencies: readonly Dependency[];
}

/** A repository that can be served: its settings and its dispatch table. Its history is read on demand. */
export class Repository {
  readonly table: Table;
  readonly theme: Theme;
  readonly changelogFile: string;
  readonly charset: Charset;
  readonly store: Store;
  /** What its Python extensions were found to change, once they are known to guard no page. */
  python: PythonRole | undefined;
  private readonly naming: Naming;
  private readonly views = new Map<string, CachedView>();
  private digest: string | undefined;

  constructor(
    /** Its path in URLs. */
    readonly name: string,
    readonly root: string,
    readonly config: Config,
    readonly layout: Layout,
    readonly extensions: Extensions,
    /** Its hgrc and `requires` files. */
    private readonly setUpFrom: FileSnapshot,
  ) {
    this.table = extensions.table;
    this.changelogFile = join(layout.store, '00changelog.i');
    this.theme = new Theme(config, this.table);
    this.charset = charsetOf(config);
    this.naming = namingOf(config, extensions);
    this.store = new Store(layout, config.get('web.max-revision-size'), this.naming);
  }

  get title(): string {
    return this.config.get('web.name') || this.name || this.charset.readable(basename(this.root));
  }

  get contact(): string {
    return this.config.get('web.contact') || this.config.get('ui.username') || (process.env.EMAIL ?? '');
  }

  /** Whether extensions must say which groups a user is in before the access rules can be applied. */
  get needsGroups(): boolean {
    return this.table.groupLists.length > 0 && namesGroups(this.config);
  }

  private viewOf(store: StoreSnapshot, view: string, previous: StoredRepo | undefined): StoredRepo {
    const { config, charset, table, naming } = this;
    const limits = { fileSize: config.get('web.max-file-size'), answerSize: config.get('web.max-answer-size') };
    const options = { view, charset, limits, naming, ignoreCensored: config.get('censor.policy') === 'ignore' };
    const filter = view === 'all' ? '' : extraFilterOf(config);
    const filtered = filter
      ? filteredRevs(new StoredRepo(store, { ...options, view: 'all' }), table.predicates, filter)
      : undefined;
    return new StoredRepo(store, { ...options, filtered }, previous);
  }

  /** The history, at least as new as the time `since`. */
  snapshot(view = this.config.get('web.view'), since?: number): Repo {
    const store = this.store.snapshot(since);
    const known = this.views.get(view);
    if (known?.repo.store === store && known.dependencies.every(isUnchanged)) {
      for (const file of known.dependencies) recordDependency(file, this.layout.store);
      return known.repo;
    }
    if (known?.repo.store === store) store.invalidate();
    const recorder = new DependencyRecorder(this.layout.store);
    try {
      const repo = this.viewOf(store, view, known?.repo);
      this.views.set(view, { repo, dependencies: recorder.dependencies });
      return repo;
    } finally {
      recorder.stop();
    }
  }

  /** Releases the history in memory. Requests that are using it keep it until they end. */
  close(): void {
    this.store.close();
    this.views.clear();
  }

  /** Changes whenever anything but the store or the theme would change an answer, or who may see it. */
  get fingerprint(): string {
    if (this.digest) return this.digest;
    const { name, root, contact, config, setUpFrom } = this;
    const code = this.extensions.loaded.map(({ owner, signature }) => owner.name + signature);
    const parts = [name, root, contact, config.fingerprint, setUpFrom.key, code];
    return (this.digest = hash('sha1', JSON.stringify(parts)));
  }
}

function assertServable(layout: Layout, extensions: Extensions): void {
  const guard = missingGuard(extensions);
  if (guard) throw new HgwebError('bad-extension', `the required extension ${guard.name} did not load`, guard.why);
  const off = ON_BY_REQUIREMENT.find(
    (name) => layout.requirements.has(name) && !extensions.table.requirements.has(name),
  );
  if (off)
    throw new HgwebError(
      'unsupported',
      `this repository needs the ${off} extension, which is switched off; remove "${off} = !" from [extensions]`,
    );
  layout.assertReadable((requirement) => extensions.table.requirements.has(requirement));
}

function ownConfigFiles({ own, source, requirements }: Layout): string[] {
  if (skipsRepositoryFiles()) return [];
  const ofSource = requirements.has('share-safe') ? [join(source, 'hgrc')] : [];
  return [...new Set([...ofSource, join(own, 'hgrc'), join(own, 'hgrc-not-shared')])];
}

export async function openRepository(
  name: string,
  root: string,
  shared: SharedLayers,
  loader: ExtensionLoader,
): Promise<OpenResult> {
  const layer = new Layer();
  const { snapshot: files, warnings } = layer;
  let config: Config | undefined;
  let extensions: Extensions | undefined;
  try {
    const layout = new Layout(root, files);
    const judge = layered(shared);
    for (const file of ownConfigFiles(layout))
      layer.read(file, { judge, base: root, encoding: judge.get('web.encoding') });
    config = layered(shared, layer.assignments);
    validate(config, layer.assignments);

    const { requirements } = layout;
    extensions = await loader.load(listExtensions(config, requirements), { name, root, config, requirements });
    const { settings } = extensions.table;
    warnings.push(
      ...lint(layer.assignments, (setting) => settings.has(setting)),
      ...extensionWarnings(extensions),
      ...(extensions.table.groupLists.length > 0 ? [] : groupWarnings(config)),
      ...lintTheme(config),
      ...styleWarnings(config),
      ...substitutionsOf(config).warnings,
    );
    assertServable(layout, extensions);
    assertFilterUsable(config, extensions.table.predicates);
    const outcome = new Repository(name, root, config, layout, extensions, files);
    return { files, warnings, config, extensions, outcome };
  } catch (error) {
    if (!(error instanceof HgwebError) || isTransient(error)) throw error;
    return { warnings, config, extensions, outcome: error };
  }
}
