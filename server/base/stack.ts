/**
 * Reads stack traces, and rewrites the bundle's frames to name the TypeScript source.
 *
 * Node's `--enable-source-maps` does the latter too, but it reads every map as each thread starts, which takes 30 to
 * 50 ms, and keeps 13 MiB of them parsed after the first error. Here a map is read only when a new frame needs it.
 */
import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload, type SourceOrigin } from 'node:module';
import { dirname, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packagePath } from './package.js';

export interface Frame {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A frame's `FILE:LINE:COLUMN`. The first line of a syntax error's stack has no column. */
const LOCATION = /(?<=^|\(|at (?:async )?)((?:file:\/\/)?\/[^\n()]*?):(\d+)(?::(\d+))?(?=\)?$)/gm;
const BUNDLE = packagePath('dist', 'server') + sep;
const SOURCE = packagePath('server') + sep;

/** Source frames by location in the bundle. The bundle does not change as it runs, so its size bounds this map. */
const origins = new Map<string, Frame>();
const sourceMaps = new Map<string, WeakRef<SourceMap>>();

/** A module's path, from its path or URL. */
export function modulePath(location: string): string {
  return location.startsWith('file:') ? fileURLToPath(location) : location;
}

function frameAt(location: string, line: string, column = '1'): Frame {
  return { file: modulePath(location), line: Number(line), column: Number(column) };
}

/** A stack trace before and after the message. The message may hold text from a request, so it is never parsed. */
function aroundMessage({ stack = '', message }: Error): [string, string] {
  const at = stack.indexOf(`: ${message}\n`);
  return at < 0 ? ['', stack] : [stack.slice(0, at), stack.slice(at + `: ${message}`.length)];
}

/** The frames that are in files, innermost first. */
export function framesOf(error: unknown): Frame[] {
  const locations = error instanceof Error ? aroundMessage(error).join('').matchAll(LOCATION) : [];
  return Array.from(locations, ([, location, line, column]) => frameAt(location, line, column));
}

/** Frames name the source instead of the bundle if Node runs with `--enable-source-maps`. */
export function isOwnFrame({ file }: Frame): boolean {
  return file.startsWith(BUNDLE) || file.startsWith(SOURCE);
}

function sourceMapOf(file: string): SourceMap {
  const map =
    sourceMaps.get(file)?.deref() ?? new SourceMap(JSON.parse(readFileSync(`${file}.map`, 'utf8')) as SourceMapPayload);
  sourceMaps.set(file, new WeakRef(map));
  return map;
}

/** Where in the TypeScript source a frame of the bundle is. Any other frame is returned as it is. */
export function inSource(frame: Frame): Frame {
  const { file, line, column } = frame;
  if (!file.startsWith(BUNDLE)) return frame;
  const key = `${file}:${line}:${column}`;
  if (!origins.has(key)) {
    const { fileName, lineNumber, columnNumber } = sourceMapOf(file).findOrigin(line, column) as SourceOrigin;
    if (fileName) origins.set(key, { file: resolve(dirname(file), fileName), line: lineNumber, column: columnNumber });
  }
  return origins.get(key) ?? frame;
}

/** An error's stack trace, for the log. */
export function stackOf(error: unknown): string | undefined {
  if (!(error instanceof Error) || !error.stack) return undefined;
  const [, frames] = aroundMessage(error);
  try {
    const rewritten = frames.replace(LOCATION, (_all, location: string, lineText: string, columnText?: string) => {
      const { file, line, column } = inSource(frameAt(location, lineText, columnText));
      return `${file}:${line}:${column}`;
    });
    return error.stack.slice(0, -frames.length) + rewritten;
  } catch {
    // The error being logged may be that no file can be opened.
    return error.stack;
  }
}
