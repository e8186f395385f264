import type { Config } from './config.js';

export const ARCHIVE_FORMATS = [
  { type: 'zip', extension: '.zip', mimeType: 'application/zip' },
  { type: 'gz', extension: '.tar.gz', mimeType: 'application/x-gzip' },
  { type: 'bz2', extension: '.tar.bz2', mimeType: 'application/x-bzip2' },
] as const;

export type ArchiveFormat = (typeof ARCHIVE_FORMATS)[number];

/** The formats that a repository offers. */
export function archiveFormats(config: Config): ArchiveFormat[] {
  return ARCHIVE_FORMATS.filter(
    ({ type }) => config.get('web.allow-archive').includes(type) || config.get(`web.allow${type}`),
  );
}
