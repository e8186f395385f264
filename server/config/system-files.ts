import { readdirSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { isFolder, statIfPresent } from '../base/disk/files.js';
import { explain } from '../base/errors.js';
import { homeFolder, IS_WINDOWS, userFolder, variable } from '../base/system/environment.js';
import { findProgram, runProgram, systemProgram } from '../base/system/programs.js';
import { configError } from './syntax.js';
import { expandPath } from './values.js';

/* Where Mercurial looks for its configuration. Any rule in those files held under hgweb. */

/** In the order in which they are read. They need not exist. */
interface SystemFiles {
  readonly ofSystem: readonly string[];
  readonly ofUser: readonly string[];
}

type Warn = (warning: string) => void;

/** A Mercurial of 32 bits sees the first as the second. */
const REGISTRY_KEYS = ['HKLM\\SOFTWARE\\WOW6432Node\\Mercurial', 'HKLM\\SOFTWARE\\Mercurial'];

function rcFilesIn(folder: string): string[] {
  const names = isFolder(folder) ? readdirSync(folder).filter((name) => name.endsWith('.rc')) : [];
  return names.sort().map((name) => join(folder, name));
}

const filesAt = (place: string): string[] => (isFolder(place) ? rcFilesIn(place) : [place]);
const within = (folder: string | undefined, ...names: string[]): string[] =>
  folder ? names.map((name) => join(folder, name)) : [];

/** Mercurial also reads the `etc` beside the folder that its program lies in, such as /usr/local/etc. */
function onUnix(programFolders: readonly string[]): SystemFiles {
  const roots = [...programFolders.map((folder) => dirname(folder)), '/'];
  return {
    ofSystem: roots.flatMap((root) => within(join(root, 'etc', 'mercurial'), 'hgrc', 'hgrc.d')).flatMap(filesAt),
    ofUser: [...within(homeFolder(), '.hgrc'), ...within(userFolder('XDG_CONFIG_HOME', '.config'), 'hg/hgrc')],
  };
}

/** The key's own value lists folders, and files called mercurial.ini. */
function inRegistry(key: string, warn: Warn): string[] {
  const { output, error } = runProgram(systemProgram('reg.exe'), ['query', key, '/ve']);
  if (error) warn(`${key} cannot be read (${explain(error)}), so any rules in the files that it names are not`);
  const value = /\sREG_(?:EXPAND_)?SZ\s+(.*)/.exec(output)?.[1].trim() ?? '';
  // It is printed in a code page that we cannot know. For a value that is not set, so are some words in brackets.
  if (value.startsWith('(')) return [];
  if (/[^ -~]|\?/.test(value))
    throw configError(key, "it names a path that is not ASCII; list Mercurial's configuration files in HGRCPATH");
  const places = value.split(delimiter).filter(Boolean);
  return places.flatMap((place) => (/mercurial\.ini$/i.test(place) ? place : rcFilesIn(place)));
}

/** Mercurial looks beside the program that runs, which for one in Python's `Scripts` is python.exe. */
function besideProgram(folder: string): string[] {
  const python = statIfPresent(join(folder, '..', 'python.exe')) ? [dirname(folder)] : [];
  return [folder, ...python].flatMap((home) => [
    ...rcFilesIn(join(home, 'defaultrc')),
    join(home, 'mercurial.ini'),
    ...rcFilesIn(join(home, 'hgrc.d')),
  ]);
}

function onWindows(programFolders: readonly string[], warn: Warn): SystemFiles {
  const [shared] = within(variable('PROGRAMDATA'), 'Mercurial');
  const ofAll = shared ? [...rcFilesIn(join(shared, 'hgrc.d')), ...within(shared, 'mercurial.ini', 'hgrc')] : [];
  const [drive = '', path] = ['HOMEDRIVE', 'HOMEPATH'].map(variable);
  const profile = variable('USERPROFILE');
  const home = variable('HOME') ?? profile ?? (path && drive + path);
  return {
    ofSystem: [
      ...programFolders.flatMap(besideProgram),
      ...ofAll,
      ...REGISTRY_KEYS.flatMap((key) => inRegistry(key, warn)),
    ],
    ofUser: [home, profile].flatMap((folder) => within(folder, 'mercurial.ini', '.hgrc')),
  };
}

/** Those in HGRCPATH, or else the system's and the user's. The files of the `hg` on the PATH count as well as `program`'s. */
export function mercurialsFiles(program: string, warn: Warn): SystemFiles {
  const named = variable('HGRCPATH')?.split(delimiter).filter(Boolean);
  if (named) return { ofSystem: named.flatMap((place) => filesAt(resolve(expandPath(place)))), ofUser: [] };
  const programs = [...new Set(['hg', program])].flatMap((name) => findProgram(name) ?? []);
  const folders = programs.map((file) => dirname(file));
  const { ofSystem, ofUser } = IS_WINDOWS ? onWindows(folders, warn) : onUnix(folders);
  // A file that is read twice has its say the second time.
  const once = (files: readonly string[]): string[] => files.filter((file, i) => files.lastIndexOf(file) === i);
  return { ofSystem: once(ofSystem), ofUser: once(ofUser) };
}
