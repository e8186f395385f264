import { execFileSync } from 'node:child_process';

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
  return type.includes('html') ? 'html' : bytes.toString('latin1');
}

/** hgweb puts a file's name into a feed even if it is not UTF-8. Our own feeds get no such help. */
function mended({ headers, bytes, text }) {
  return { headers, text, bytes: headers['content-type'].includes('xml') ? Buffer.from(text) : bytes };
}

/** Asserts that we answer each path as hgweb does. */
export async function assertSameAnswers(t, ours, theirs, paths) {
  for (const path of paths) {
    const [mine, right] = await Promise.all([ours(path), theirs(path)]);
    if (right.status !== 200 || mine.status !== 200) t.equal(mine.status, right.status, path);
    else {
      const expected = meaning(mended(right), path);
      t.strictSame(narrowedTo(meaning(mine, path), expected), expected, path);
    }
  }
}

export const encodePath = (path) => path.split('/').map(encodeURIComponent).join('/');
