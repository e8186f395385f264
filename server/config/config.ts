import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { usableCores } from '../base/system/container.js';
import { Charset } from '../base/text/charset.js';
import { cut } from '../base/text/text.js';
import {
  SERVER_SETTINGS,
  SETTINGS,
  type Setting,
  type SettingName,
  type SettingType,
  type SettingValues,
  type ValueOf,
} from './settings.js';
import { configError } from './syntax.js';
import { expandPath, parseBoolean, parseInteger, parseList, parseSize } from './values.js';

/** One line of configuration. `%unset` has no value. */
export interface Assignment {
  readonly section: string;
  readonly name: string;
  readonly value: string | undefined;
  /** "file:line", or "--config". */
  readonly source: string;
  /** What a relative path in the value is relative to. */
  readonly folder: string;
  readonly trusted: boolean;
}

export interface ConfigItem extends Assignment {
  readonly value: string;
}

type SettingValue = SettingValues[SettingType];

const PARSERS: { [T in SettingType]: [(text: string, folder: string) => SettingValues[T] | undefined, string] } = {
  string: [(text) => text, 'text'],
  path: [(text, folder) => (text === '' || text === '-' ? text : resolve(folder, expandPath(text))), 'a path'],
  boolean: [parseBoolean, 'yes or no'],
  integer: [parseInteger, 'a whole number'],
  size: [parseSize, 'a size such as "64 MiB"'],
  list: [parseList, 'a list'],
};

/** Layered settings, where a later assignment beats an earlier one. */
export class Config {
  private readonly values = new Map<string, SettingValue>();
  private digest: string | undefined;

  /** @internal */
  constructor(/** @internal */ readonly assignments: readonly Assignment[]) {}

  /** A built-in setting, such as `web.maxchanges`, in its declared type. */
  get<N extends SettingName>(name: N): ValueOf<N> {
    let value = this.values.get(name);
    if (value === undefined) this.values.set(name, (value = this.read(name, SETTINGS[name])));
    return value as ValueOf<N>;
  }

  /** @internal The assignment that a setting takes its value from, under its name or its alias. */
  itemFor(fullName: string, { alias, trusted }: Omit<Setting, 'doc'>): ConfigItem | undefined {
    const [section, name = ''] = cut(fullName, '.');
    return this.item(section, name, { trusted }) ?? (alias ? this.item(section, alias, { trusted }) : undefined);
  }

  /**
   * An extension's setting, where there is no `web` to ask, as in `extsetup`. Throws if the value is not of its type.
   *
   * @example config.read('reports.limit', { type: 'integer', default: '10' })
   */
  read<T extends SettingType>(fullName: string, setting: Omit<Setting<T>, 'doc'>): SettingValues[T] {
    const item = this.itemFor(fullName, setting);
    const [parse, expected] = PARSERS[setting.type];
    const text = item?.value ?? setting.default;
    // A size with no default is 0 until it is set.
    const isUnset = setting.type === 'size' && !text && !setting.default;
    const value = parse(isUnset ? '0' : text, item?.folder ?? '.');
    const place = item?.source ?? 'default';
    if (value === undefined) throw configError(place, `${fullName} must be ${expected}, not "${item?.value}"`);
    if (typeof value === 'number' && value < (setting.min ?? -Infinity)) {
      throw configError(place, `${fullName} must be ${setting.min} or more, not ${value}`);
    }
    return value;
  }

  /** The assignment in force for one name. */
  item(section: string, name: string, only: { trusted?: boolean } = {}): ConfigItem | undefined {
    const last = this.assignments.findLast(
      (a) => a.name === name && a.section === section && (a.trusted || !only.trusted),
    );
    return last?.value === undefined ? undefined : (last as ConfigItem);
  }

  /** The assignments in force in a section, in the order in which they were last set. */
  items(section: string, only: { trusted?: boolean } = {}): ConfigItem[] {
    const inForce = new Map<string, ConfigItem>();
    for (const assignment of this.assignments) {
      if (assignment.section !== section || (only.trusted && !assignment.trusted)) continue;
      inForce.delete(assignment.name);
      if (assignment.value !== undefined) inForce.set(assignment.name, assignment as ConfigItem);
    }
    return [...inForce.values()];
  }

  /** @internal Differs whenever a setting does that can change an answer; instances on other ports share it. */
  get fingerprint(): string {
    return (this.digest ??= createHash('sha1')
      .update(
        JSON.stringify(
          this.assignments.filter(({ section, name }) => !Object.hasOwn(SERVER_SETTINGS, `${section}.${name}`)),
        ),
      )
      .digest('base64'));
  }
}

/** The most worker threads. */
export function workersOf(config: Config): number {
  const wanted = config.get('web.workers');
  return wanted < 0 ? usableCores() : wanted;
}

/** How the bytes under some settings become readable text. */
export function charsetOf(config: Config): Charset {
  return new Charset(config.get('web.encoding'), config.get('ui.fallbackencoding'));
}
