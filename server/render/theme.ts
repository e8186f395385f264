import { hash } from 'node:crypto';
import { HgwebError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { templateFolder, type Template, type TemplateFolder } from '../html/templates.js';
import { Assets } from '../http/static-files.js';
import type { Registration } from '../registrar/registrar.js';
import type { Table } from '../registrar/table.js';
import { addedThemesOf, chooseAddedTheme, mapThemesOf, type MapTheme, type MapThemes } from './map-themes.js';

const DEFAULT_POLICY = [
  "default-src 'none'",
  "script-src 'self'%s",
  "style-src 'self'%s",
  "img-src 'self' data:%s",
  "font-src 'self'%s",
  "connect-src 'self'",
  "worker-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'self'",
].join('; ');

const USUAL_POLICY = DEFAULT_POLICY.replaceAll('%s', '');

/** The templates, static files and content policy of a site or a repository. */
export class Theme {
  readonly assets: Assets;
  /** hgweb's themes, if `web.templates` holds any. */
  readonly maps: MapThemes | undefined;
  /** May hold `%nonce%`. */
  readonly policy: string;
  /** The operator or an extension has replaced one of our templates. Such code has no checkpoints. */
  readonly isOverridden: boolean;
  /** Whether a changeset's row is made by our code alone, and so depends only on the changeset. */
  readonly hasOwnRows: boolean;
  private readonly own = templateFolder();
  private readonly overrides: TemplateFolder | undefined;
  private digest: string | undefined;

  constructor(
    private readonly config: Config,
    private readonly table: Table,
  ) {
    const folder = config.get('web.templates');
    this.overrides = folder ? templateFolder(folder) : undefined;
    this.maps = mapThemesOf(config);
    const replaces = ({ kind, args }: Registration): boolean => kind === 'template' && this.own.templates.has(args[0]);
    this.isOverridden = !!this.overrides?.templates.size || table.hasThirdParty(replaces);
    this.hasOwnRows = !this.isOverridden && !table.hasThirdParty(({ kind }) => kind === 'addtorow');
    this.assets = new Assets(
      [config.get('web.static'), ...(this.maps?.staticFolders ?? [])],
      table.staticFolders,
      () => this.allMaps()?.staticFolders ?? [],
    );
    const elsewhere = /^(?:https?:)?\/\/([\w.:[\]-]+)/.exec(config.get('web.staticurl'));
    const source = elsewhere ? ` ${elsewhere[0].replace(/^\/\//, '')}` : '';
    const usual = source ? DEFAULT_POLICY.replaceAll('%s', source) : USUAL_POLICY;
    this.policy =
      config.get('web.csp').replaceAll('\n', ' ') ||
      (config.get('web.outside-images') ? usual.replace('data:', 'data: https:') : usual);
  }

  /** The themes in `web.templates`, or else those that were added to Mercurial's. Finding those runs Mercurial once. */
  allMaps(): MapThemes | undefined {
    return this.maps ?? addedThemesOf(this.config);
  }

  /** The theme of hgweb's for the style that a URL asks for, or else for the configured one. */
  chooseMap(asked: string | undefined, configured = ''): MapTheme | undefined {
    return this.maps ? this.maps.choose(asked, configured) : chooseAddedTheme(this.config, asked, configured);
  }

  find(name: string): Template | undefined {
    return this.overrides?.templates.get(name) ?? this.table.templates.get(name) ?? this.own.templates.get(name);
  }

  template(name: string): Template {
    const template = this.find(name);
    if (!template) throw new HgwebError('internal', `there is no template called ${name}`);
    return template;
  }

  /** Differs whenever pages would look different. */
  get fingerprint(): string {
    if (this.digest) return this.digest;
    const assets = ['', ...this.table.staticFolders.keys()].map((name) => this.assets.fingerprint(name));
    this.digest = hash('sha1', [this.own.sources, this.overrides?.sources, this.maps?.fingerprint, ...assets].join());
    return this.digest;
  }
}
