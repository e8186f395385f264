import { execFileSync } from 'node:child_process';
import { parse } from 'parse5';

/** Of our JSON, the fields that hgweb has too. We may add others. */
export function narrowedTo(ours, theirs) {
  if (Array.isArray(ours) && Array.isArray(theirs)) return ours.map((item, i) => narrowedTo(item, theirs[i]));
  if (!(ours instanceof Object && theirs instanceof Object)) return ours;
  return Object.fromEntries(Object.keys(theirs).map((key) => [key, narrowedTo(ours[key], theirs[key])]));
}

function python(code, input) {
  return JSON.parse(
    execFileSync(
      'python3',
      ['-c', `import sys, io, json, hashlib\ndata = sys.stdin.buffer.read()\n${code}\nprint(json.dumps(result))`],
      { input, maxBuffer: 1 << 28 },
    ),
  );
}

/** Each member's name, mode, time and content hash, as Python's readers see them. Tars are read as streams. */
export function membersOf(archive) {
  const digest = (bytes) => `hashlib.sha1(${bytes}).hexdigest()`;
  const zip = `import zipfile\nz = zipfile.ZipFile(io.BytesIO(data))\nresult = [[m.filename, m.external_attr >> 16, m.date_time, ${digest('z.read(m)')}] for m in z.infolist()]`;
  const tar = `import tarfile\nt = tarfile.open(fileobj=io.BytesIO(data), mode='r|*')\nresult = [[m.name, m.mode, m.mtime, ${digest('t.extractfile(m).read()')} if m.isfile() else m.linkname] for m in t]`;
  return python(archive.toString('latin1', 0, 2) === 'PK' ? zip : tar, archive);
}

/** The ids of a feed's entries, without the host. It throws unless the XML is well-formed. */
export function feedIds(feed) {
  const code = `from xml.etree import ElementTree\nresult = [e.findtext('{*}id') or e.findtext('link') for e in ElementTree.fromstring(data).iter() if e.tag.split('}')[-1] in ('entry', 'item')]`;
  return python(code, feed).map((id) => id.replace(/^https?:\/\/[^/]*/, ''));
}

function meaning({ headers, bytes, text }, path) {
  const type = headers['content-type'];
  if (path.includes('archive/')) return membersOf(bytes);
  if (type.includes('json')) return JSON.parse(text.replace(/"http:\/\/[\w.:-]+\//g, '"/'));
  if (type.includes('xml')) return feedIds(bytes);
  return bytes.toString('latin1');
}

/** hgweb puts a file's name into a feed even if it is not UTF-8. Our own feeds get no such help. */
function mended({ headers, bytes, text }) {
  return { headers, text, bytes: headers['content-type'].includes('xml') ? Buffer.from(text) : bytes };
}

/**
 * Asserts that both servers answer each path with a 200 and the same content. Our HTML is not hgweb's, so a page fails.
 * `errors` lists, by status, the paths that both must answer with that status instead; they need not be in `paths`.
 */
export async function assertSameAnswers(t, ours, theirs, paths, errors = {}) {
  const statusOf = (path) => Number(Object.keys(errors).find((status) => errors[status].includes(path)) ?? 200);
  const others = Object.values(errors).flatMap((listed) => listed.filter((path) => !paths.includes(path)));
  for (const path of [...paths, ...others]) {
    const [mine, right] = await Promise.all([ours(path), theirs(path)]);
    const status = statusOf(path);
    if (status !== 200 || mine.status !== 200 || right.status !== 200) {
      t.strictSame({ ours: mine.status, theirs: right.status }, { ours: status, theirs: status }, path);
      continue;
    }
    const expected = meaning(mended(right), path);
    t.strictSame(narrowedTo(meaning(mine, path), expected), expected, path);
  }
}

/** The text of a page's `<main>`, without its markup. */
export function textOfPage(html) {
  const textOf = (node, isInMain) =>
    node.nodeName === '#text'
      ? isInMain
        ? node.value
        : ''
      : (node.childNodes ?? []).map((child) => textOf(child, isInMain || node.nodeName === 'main')).join('');
  return textOf(parse(html), false);
}

export const encodePath = (path) => path.split('/').map(encodeURIComponent).join('/');
