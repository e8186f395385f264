import { ensure } from '../base/collections.js';
import { checkpoint } from '../base/work/interrupt.js';
import { assertAnswerFits } from '../config/answer-size.js';
import type { TemplateUse } from '../registrar/registrar.js';
import type { Table } from '../registrar/table.js';
import type { SiteWeb, Web } from '../registrar/web.js';
import { substitute, substitutionsOf } from '../render/websub.js';
import type { Changeset } from '../repo/core/model.js';
import { compileSource, type Callables } from '../templater/compile.js';
import { TemplateFault, type Source } from '../templater/fault.js';
import { FILTERS, type Filter } from '../templater/filters.js';
import { FUNCTIONS } from '../templater/functions.js';
import type { MapFile } from '../templater/map-file.js';
import {
  dataOf,
  resolved,
  SHARED,
  textOf,
  type Evaluate,
  type Keyword,
  type Keywords,
  type Scope,
  type MapTemplate,
  type Value,
} from '../templater/values.js';
import { AS_IN_LOG, CHANGESET, plainFrom, valueFrom, type About, type Coder, type ServerScope } from './context.js';
import { FATE_FUNCTIONS } from './fates.js';
import { LOG_FUNCTIONS } from './log-functions.js';
import { LOG_KEYWORDS } from './log-keywords.js';

const MAX_NESTING = 64;

/** An extension sees plain values, and so need not know of bytes or scopes. */
function useOf(scope: Scope): TemplateUse {
  const { request, changeset } = scope as ServerScope;
  return { web: 'repo' in request ? request : undefined, changeset, get: (name) => plainIn(scope.get(name), scope) };
}

const plainIn = (value: Value | undefined, scope: Scope): unknown =>
  plainFrom(dataOf(value, scope), (scope as ServerScope).coder);
const valueIn = (given: unknown, scope: Scope): Value => valueFrom(given, (scope as ServerScope).coder);

const websub: Filter = (value, scope) => {
  const { rules } = substitutionsOf((scope as ServerScope).request.config);
  const bytes = textOf(value, scope);
  return rules.length === 0 ? bytes : scope.encode(substitute(rules, scope.decode(bytes)));
};

function callablesOf(table: Table): Callables {
  const filters = new Map([...FILTERS, ['websub', websub]]);
  const functions = new Map(Object.entries({ ...FUNCTIONS, ...LOG_FUNCTIONS, ...FATE_FUNCTIONS }));
  for (const [name, filter] of table.templateFilters) {
    filters.set(name, (value, scope) => valueIn(filter(plainIn(value, scope) as never, useOf(scope)), scope));
  }
  for (const [name, func] of table.templateFuncs) {
    const run = (scope: Scope, args: Evaluate[]): Value =>
      valueIn(
        func(
          args.map((arg) => plainIn(arg(scope), scope) as never),
          useOf(scope),
        ),
        scope,
      );
    functions.set(name, { args: 'args...', run });
  }
  return { filters, functions };
}

/** A map's templates, each compiled when it is first needed, with what one table adds to the language. */
export class Engine {
  private static readonly made = new WeakMap<MapFile, WeakMap<Table, Engine>>();
  private readonly compiled = new Map<string, MapTemplate>();
  private readonly callables: Callables;

  private constructor(
    readonly map: MapFile,
    readonly table: Table,
  ) {
    this.callables = callablesOf(table);
  }

  static for(map: MapFile, table: Table): Engine {
    return ensure(
      ensure(Engine.made, map, () => new WeakMap<Table, Engine>()),
      table,
      () => new Engine(map, table),
    );
  }

  compile(source: Source, name?: string): MapTemplate {
    return compileSource(source, this.map.aliases, this.callables, name);
  }

  template(name: string): MapTemplate {
    const known = this.compiled.get(name);
    if (known) return known;
    const source = this.map.templates.get(name) ?? new TemplateFault(`the theme has no template called ${name}`);
    if (source instanceof TemplateFault) throw source;
    return ensure(this.compiled, name, () => this.compile(source, name));
  }

  /** The outermost scope of one answer. `hidden` are log keywords that must be empty unless a page gives them. */
  scope(request: Web | SiteWeb, coder: Coder, defaults: Keywords, hidden: ReadonlySet<string> = new Set()): Scope {
    const limit = request.config.get('web.max-answer-size');
    return new ChainedScope(
      { engine: this, request, coder, defaults, hidden, limit, nesting: 0 },
      {},
      undefined,
      undefined,
    );
  }
}

/** What all scopes of one answer share. */
interface Rendering {
  readonly engine: Engine;
  readonly request: Web | SiteWeb;
  readonly coder: Coder;
  readonly defaults: Keywords;
  readonly hidden: ReadonlySet<string>;
  readonly limit: number;
  nesting: number;
}

class ChainedScope implements ServerScope {
  constructor(
    private readonly run: Rendering,
    private readonly keywords: Keywords & About,
    private readonly outer: ChainedScope | undefined,
    private readonly index: number | undefined,
  ) {}

  get request(): Web | SiteWeb {
    return this.run.request;
  }

  get coder(): Coder {
    return this.run.coder;
  }

  get changeset(): Changeset | undefined {
    return this.keywords[CHANGESET] ?? this.outer?.changeset;
  }

  private get isAboutChangeset(): boolean {
    const { keywords } = this;
    return CHANGESET in keywords || 'node' in keywords || 'node' in (keywords[SHARED] ?? {});
  }

  /** The nearest keyword of this name. One that is null hides those further out. */
  private nearest(name: string): Keyword {
    const { keywords } = this;
    if (name === 'index' && this.index !== undefined) return this.index;
    const own = (keywords as Record<string, Keyword>)[name];
    if (own !== undefined) return own;
    const shared = (keywords[SHARED] as Record<string, Keyword> | undefined)?.[name];
    if (shared !== undefined) return shared;
    // An item that is about a changeset can still name the one around it.
    const { outer } = this;
    if (name === 'originalnode' && outer && this.isAboutChangeset) return () => outer.get('node');
    const logged = keywords[AS_IN_LOG] && LOG_KEYWORDS.get(name);
    return logged
      ? (scope): Value => logged(keywords[CHANGESET] as Changeset, this.coder, scope)
      : this.outer?.nearest(name);
  }

  get(name: string): Value | undefined {
    const { defaults, engine, hidden } = this.run;
    const found =
      name in Object.prototype ? undefined : (this.nearest(name) ?? (defaults as Record<string, Keyword>)[name]);
    if (found !== undefined && found !== null) return resolved(found, this);
    if (engine.map.templates.has(name)) return engine.template(name).text(this);
    const added = engine.table.templateKeywords.get(name);
    if (added) return valueIn(added(useOf(this)), this);
    const logged = hidden.has(name) ? undefined : LOG_KEYWORDS.get(name);
    const changeset = logged && this.changeset;
    return changeset && logged?.(changeset, this.coder, this);
  }

  within(keywords: Keywords, index?: number): Scope {
    return new ChainedScope(this.run, keywords, this, index);
  }

  template(name: string): MapTemplate {
    return this.run.engine.template(name);
  }

  enter(name: string): void {
    checkpoint();
    if (this.run.nesting >= MAX_NESTING)
      throw new TemplateFault(`templates are nested more than ${MAX_NESTING} deep; does ${name} use itself?`);
    this.run.nesting++;
  }

  leave(): void {
    this.run.nesting--;
  }

  allow(length: number): void {
    if (length > this.run.limit) assertAnswerFits(this.request.config, length);
  }

  decode(bytes: string): string {
    return this.coder.decode(bytes);
  }

  encode(text: string): string {
    return this.coder.encode(text);
  }

  uncacheable(): void {
    this.request.uncacheable();
  }
}
