import { orUnknown, type IndexData } from '../commands/site-index.js';
import { decodeUrl } from '../http/url.js';
import type { IndexEntry, SiteWeb, Web } from '../registrar/web.js';
import { DateValue } from '../templater/date-value.js';
import { asBytes, escaped } from '../templater/filters.js';
import { rows, type Rows } from '../templater/lists.js';
import type { Keywords } from '../templater/values.js';
import type { Coder } from './context.js';
import { archiveRows } from './entries.js';
import { stripes, type SessionVariables } from './paging.js';

/* The keywords that every page has, and those of the index. */

const MERCURIALS_LOGO = { url: 'https://mercurial-scm.org/', image: 'hglogo.png' };
const SORT_COLUMNS = ['name', 'description', 'contact', 'lastchange'];

/** hgweb's templates escape URLs themselves. */
const unescapedUrl = (url: string): string => asBytes(decodeUrl(url));

/** `pathdef`: a link for each step of a path. */
function breadcrumbs(path: string): Rows {
  const names = path.split('/').filter(Boolean);
  return rows(names.map((name, i) => ({ name, url: `/${names.slice(0, i + 1).join('/')}` })));
}

export function defaultKeywords(
  web: Web | SiteWeb,
  coder: Coder,
  style: string,
  sessionvars: SessionVariables,
): Keywords {
  const { config, links } = web;
  const url = unescapedUrl(links.home);
  const motd = config.item('web', 'motd');
  const setting = (name: string, otherwise: string): string =>
    coder.encode(config.item('web', name)?.value ?? otherwise);
  // A repository at the root of a prefix is named by that.
  const nameOf = ({ repository, name }: Web): string =>
    config.get('web.name') || repository.name || url === '/' ? coder.encode(name) : url.slice(0, -1);
  return {
    url,
    urlbase: links.origin,
    staticurl: coder.encode(config.get('web.staticurl')).replace(/([^/])$/, '$1/') || `${url}static/`,
    logourl: setting('logourl', MERCURIALS_LOGO.url),
    logoimg: setting('logoimg', MERCURIALS_LOGO.image),
    encoding: config.get('web.encoding'),
    motd: motd?.trusted ? setting('motd', '') : escaped(setting('motd', '')),
    nonce: web.nonce,
    style,
    sessionvars,
    pathdef: () => breadcrumbs(url),
    repo: 'repo' in web ? nameOf(web) : undefined,
  };
}

export function indexPage({ folder, entries, sort }: IndexData, web: SiteWeb, coder: Coder): Keywords {
  const parity = stripes(web.config);
  const keywordsOf = (entry: IndexEntry): Keywords => {
    const url = unescapedUrl(entry.url);
    const [name, description, contact] = [entry.name, entry.description, entry.contact].map(coder.encode);
    return {
      parity: parity(),
      name,
      name_sort: entry.isFolder ? name.slice(0, -1) : name,
      url,
      description: orUnknown(entry, description),
      description_sort: orUnknown(entry, description.toUpperCase()),
      contact: orUnknown(entry, contact),
      contact_sort: orUnknown(entry, contact.toUpperCase()),
      lastchange: new DateValue(entry.lastChange, 'whole'),
      lastchange_sort: entry.lastChange[1] - entry.lastChange[0],
      archives: archiveRows(entry.archives, 'tip', url),
      isdirectory: entry.isFolder || null,
      labels: coder.list(entry.labels, 'label'),
    };
  };
  const subdir = folder && asBytes(`${folder}/`);
  return {
    ...Object.fromEntries(SORT_COLUMNS.map((column) => [`sort_${column}`, sort === column ? `-${column}` : column])),
    entries: rows(entries.map(keywordsOf)),
    subdir,
    pathdef: breadcrumbs(unescapedUrl(web.links.site) + subdir),
    sortcolumn: sort.replace(/^-/, ''),
    descending: sort.startsWith('-'),
  };
}
