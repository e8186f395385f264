import { hash } from 'node:crypto';
import { HgwebError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { templateFolder, type Template, type TemplateFolder } from '../html/templates.js';
import { Assets } from '../http/static-files.js';
import type { Table } from '../registrar/table.js';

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
  /** May hold `%nonce%`. */
  readonly policy: string;
  private readonly own = templateFolder();
  private readonly overrides: TemplateFolder | undefined;
  private digest: string | undefined;

  constructor(
    config: Config,
    readonly table: Table,
  ) {
    const folder = config.get('web.templates');
    this.overrides = folder ? templateFolder(folder) : undefined;
    this.assets = new Assets(config.get('web.static'), table.staticFolders);
    const elsewhere = /^(?:https?:)?\/\/([\w.:[\]-]+)/.exec(config.get('web.staticurl'));
    const source = elsewhere ? ` ${elsewhere[0].replace(/^\/\//, '')}` : '';
    this.policy =
      config.get('web.csp').replaceAll('\n', ' ') || (source ? DEFAULT_POLICY.replaceAll('%s', source) : USUAL_POLICY);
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
    const assets = ['', ...this.table.staticFolders.keys()].map((name) => this.assets.fingerprint(name));
    return (this.digest ??= hash('sha1', this.own.sources + (this.overrides?.sources ?? '') + assets.join()));
  }
}
