import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

export const IS_WINDOWS = process.platform === 'win32';

/** An environment variable. On Windows this ignores the name's case, which a worker's `process.env` does not. */
export function variable(name: string): string | undefined {
  const { env } = process;
  const key = IS_WINDOWS ? Object.keys(env).find((known) => known.toUpperCase() === name.toUpperCase()) : name;
  return key !== undefined && Object.hasOwn(env, key) ? env[key] : undefined;
}

/** Undefined for a user who has neither `HOME` nor an account, as in a container. */
export function homeFolder(): string | undefined {
  try {
    return homedir() || undefined;
  } catch {
    return undefined;
  }
}

/** The folder that the environment variable `name` names, or else the path `inHome` below the home folder. */
export function userFolder(name: string, ...inHome: string[]): string | undefined {
  const given = variable(name);
  if (given && isAbsolute(given)) return given;
  const home = homeFolder();
  return home && join(home, ...inHome);
}

export function cacheFolder(): string | undefined {
  return IS_WINDOWS ? userFolder('LOCALAPPDATA', 'AppData', 'Local') : userFolder('XDG_CACHE_HOME', '.cache');
}
