import mime from 'mime';
import type { Path } from '../../base/text/bytes.js';

/** By its name alone. A compressed file has the type of what is inside, as in hgweb's placeholders. */
export function placeholderType(path: Path): string {
  return typeOfName(path.replace(/\.tgz$/, '.tar').replace(/\.(gz|bz2|xz|br|Z)$/, '')) ?? 'application/octet-stream';
}

function typeOfName(path: Path): string | undefined {
  return /[^/]\.[^./]+$/.test(path) ? (mime.getType(path) ?? undefined) : undefined;
}

export function imageType(path: Path): string | undefined {
  const type = typeOfName(path);
  return type && /^image\/(png|apng|jpeg|gif|webp|avif|bmp|svg\+xml|vnd\.microsoft\.icon)$/.test(type)
    ? type
    : undefined;
}

export function guessType(path: Path, isBinary: () => boolean): string {
  const type = typeOfName(path);
  // Source files share their endings with media and obscure XML: .ts, .rs.
  const doubtful = type === undefined || /^(audio|video)\/|rls-services/.test(type);
  if (!doubtful) return type;
  return isBinary() ? (type ?? 'application/binary') : 'text/plain';
}
