/** The value that each type of setting has. A `path` is expanded; an unset one is empty. */
export interface SettingValues {
  string: string;
  path: string;
  boolean: boolean;
  integer: number;
  size: number;
  list: string[];
}

export type SettingType = keyof SettingValues;

export interface Setting<T extends SettingType = SettingType> {
  readonly type: T;
  /** As it would be written in a file. */
  readonly default: string;
  readonly doc: string;
  /** Another spelling that counts too. */
  readonly alias?: string;
  /** Ignored in an hgrc that an untrusted user owns. */
  readonly trusted?: boolean;
  /** The least value of a number. */
  readonly min?: number;
}

type Extras = Pick<Setting, 'alias' | 'trusted' | 'min'>;

function of<T extends SettingType>(type: T, value: string, doc: string, extras: Extras = {}): Setting<T> {
  return { type, default: value, doc, ...extras };
}

const trusted = { trusted: true };
const positive = { min: 1 };
const limit = { trusted: true, min: 1 };

/** Read once for the whole server: from hgweb.config, or from the hgrc of a lone repository. */
export const SERVER_SETTINGS = {
  'web.address': of(
    'string',
    '',
    'The address to listen on. Unset means loopback; `0.0.0.0` or `::` means every interface.',
    trusted,
  ),
  'web.port': of('integer', '8000', 'The port to listen on; 0 picks a free one.', { trusted: true, min: 0 }),
  'web.ipv6': of('boolean', 'no', 'Listen on the IPv6 loopback address when no address is set.', trusted),
  'web.socket': of('path', '', 'Listen on this Unix socket instead of a port.', trusted),
  'web.certificate': of('path', '', 'A PEM file with a key and its certificate: serve HTTPS.', trusted),
  'web.prefix': of('string', '', 'The path under which requests arrive.', trusted),
  'web.baseurl': of('string', '', 'The public URL of the site. Every link is built from it.', trusted),
  'web.trusted-proxies': of(
    'list',
    '',
    'Addresses, CIDR ranges or `unix` whose forwarding headers are believed.',
    trusted,
  ),
  'web.user-header': of('string', '', 'The header in which a trusted proxy names the user.', trusted),
  'web.htpasswd': of('path', '', 'A password file for HTTP Basic logins, as `htpasswd` writes it.', trusted),
  'web.realm': of('string', 'Mercurial', 'The realm shown in a password prompt.', trusted),
  'web.accesslog': of('path', '', "Write hgweb's access-log lines to this file; `-` is standard output.", trusted),
  'web.errorlog': of('path', '', "Write the server's own log to this file instead of standard error.", trusted),
  'web.log-level': of(
    'string',
    'info',
    'One of `info` (a line for each request), `warn`, `error` and `silent`.',
    trusted,
  ),
  'web.server-header': of('string', '', 'The `Server` header. Unset sends none.', trusted),
  'web.robots': of('path', '', 'A file to serve as robots.txt instead of ours.', trusted),
  'web.metrics-allow': of('list', '', 'Addresses, CIDR ranges or `unix` that may read `/.hg/metrics`.', trusted),
  'web.refreshinterval': of(
    'integer',
    '20',
    'Seconds between searches for repositories; 0 or less searches on every request.',
  ),
  'web.descend': of('boolean', 'yes', 'List repositories in folders below the current one in the index.'),
  'web.collapse': of('boolean', 'no', 'Show such a folder as one entry in the index.'),
  'web.hg': of(
    'string',
    'hg',
    'The Mercurial program, wherever one is run: for pushes, checks, themes and `serve --stdio`.',
    trusted,
  ),
  'web.workers': of(
    'integer',
    '-1',
    'The most worker threads; -1 is one a core, within any CPU quota. With 0 the main thread does all.',
    {
      trusted: true,
      min: -1,
    },
  ),
  'web.memory': of(
    'size',
    '',
    "The whole server's memory, but for Mercurial's. Unset follows a container's limit; 0 is no budget.",
    trusted,
  ),
  'web.cache-size': of('size', '96 MiB', 'Memory for data read from repositories, in all threads together.', limit),
  'web.disk-cache': of(
    'path',
    '',
    "The folder for indexes, clones and archives; by default, the user's cache folder.",
    trusted,
  ),
  'web.disk-cache-size': of('size', '2 GiB', 'Room for them on disk; 0 keeps none.', trusted),
  'web.response-cache-size': of('size', '24 MiB', 'Memory for finished responses; 0 keeps none.', trusted),
  'web.queue-size': of('integer', '256', 'Requests that may wait in each lane; more get a 503.', limit),
  'web.deadline': of(
    'integer',
    '20',
    'Seconds that a request may wait, and then work, without sending anything.',
    limit,
  ),
  'web.send-timeout': of(
    'integer',
    '60',
    'Seconds that a client may neither read nor send before it is dropped.',
    limit,
  ),
  'web.stop-timeout': of('integer', '30', 'Seconds that requests and pushes are given when the server stops.', {
    trusted: true,
    min: 0,
  }),
  'web.max-streams': of('integer', '64', 'Long downloads under way in each lane; more get a 503.', limit),
  'web.max-connections': of('integer', '10000', 'Open connections; more are closed at once.', limit),
  'web.max-handovers': of(
    'integer',
    '8',
    'Pushes that Mercurial takes at once for each worker; likewise pulls, and queries.',
    limit,
  ),
  'web.handover-idle': of('integer', '600', 'Seconds after which a Mercurial with nothing to do is ended.', {
    trusted: true,
    min: 0,
  }),
  'web.handover-memory': of('size', '512 MiB', 'A Mercurial that holds more after a request is ended.', limit),
  'web.handover-timeout': of('integer', '3600', 'Seconds that Mercurial and its hooks may make no progress.', limit),
  'web.max-held-size': of(
    'size',
    '256 MiB',
    'Memory for large answers that clients are still reading; then a 503.',
    limit,
  ),
  'devel.serverrequirecert': of(
    'boolean',
    'no',
    'With `web.certificate`, take only clients that have a certificate.',
    trusted,
  ),
  'devel.servercafile': of('path', '', 'The authorities that sign those certificates.', trusted),
  'devel.serverexactprotocol': of('string', '', 'The one version of TLS to speak, such as `tls1.2`.', {
    trusted: true,
    alias: 'server-insecure-exact-protocol',
  }),
  'web.max-open-repositories': of('integer', '200', 'Repositories whose history each thread keeps open.', limit),
  'web.max-url-size': of('size', '16 KiB', 'The longest URL; a longer one gets a 414.', limit),
  'web.max-header-size': of('size', '256 KiB', 'All headers of a request together; more get a 431.', limit),
  'web.max-body-size': of('size', '16 GiB', 'The largest push or upload; a larger one gets a 413.', limit),
} as const;

/** May differ for each repository. */
export const REPOSITORY_SETTINGS = {
  'web.name': of('string', '', "The name shown. Unset means the repository's URL path, or its folder's name."),
  'web.description': of('string', '', 'What the repository is for.'),
  'web.contact': of('string', '', 'Who looks after it. Unset means `ui.username`, then `$EMAIL`.'),
  'web.labels': of('list', '', 'Words shown in the index, which its filter also finds.'),
  'web.hidden': of('boolean', 'no', 'Leave the repository out of the index. It is still served.'),
  'web.motd': of('string', '', 'HTML for the foot of each page; shown as text if the file is untrusted.'),
  'web.allow_read': of('list', '', 'The users who may read; empty or `*` is everyone.'),
  'web.deny_read': of('list', '', 'The users who may not read. If set, anonymous users may not either.'),
  'web.allow-pull': of('boolean', 'yes', 'Whether `hg` may clone and pull.', { alias: 'allowpull' }),
  'web.allow-push': of('list', '', 'The users who may push; `*` is everyone, empty is nobody.', {
    alias: 'allow_push',
  }),
  'web.deny_push': of('list', '', 'The users who may not push. If set, anonymous users may not either.'),
  'web.push_ssl': of('boolean', 'yes', 'Take pushes over HTTPS only.'),
  'web.login-for-costly': of(
    'boolean',
    'no',
    'Ask for a login on costly pages. Clones, raw files and cheap pages stay public.',
  ),
  'web.allow-archive': of('list', '', 'The archives on offer: `gz`, `zip`, `bz2`.', { alias: 'allow_archive' }),
  'web.allowgz': of('boolean', 'no', 'The older way to offer tar.gz.'),
  'web.allowzip': of('boolean', 'no', 'The older way to offer zip.'),
  'web.allowbz2': of('boolean', 'no', 'The older way to offer tar.bz2.'),
  'web.archivesubrepos': of('boolean', 'no', 'Put subrepositories into archives.'),
  'web.view': of(
    'string',
    'served',
    'Which changesets exist: `served`, `visible`, `served.hidden`, `immutable`, `base` or `all`.',
  ),
  'web.guessmime': of('boolean', 'no', "Guess a raw file's type from its name."),
  'web.encoding': of(
    'string',
    'UTF-8',
    'The encoding of raw output, and of files that are not UTF-8. Pages are always UTF-8.',
  ),
  'web.cache': of('boolean', 'yes', 'Send ETags and keep responses.'),
  'web.csp': of('string', '', 'A Content-Security-Policy to replace ours. `%nonce%` in it turns caching off.', trusted),
  'web.style': of(
    'string',
    '',
    'The style used when a URL names none: `json`, `raw`, `atom`, `rss`, or a theme in `web.templates`.',
  ),
  'web.templates': of(
    'path',
    '',
    "A folder of hgweb's themes, or of Eta templates that override ours one by one.",
    trusted,
  ),
  'web.outside-images': of(
    'boolean',
    'no',
    'Show the images that a README takes from other sites, over HTTPS.',
    trusted,
  ),
  'web.stripes': of('integer', '1', 'Rows in each zebra stripe of a theme; 0 is none. Our own pages have no stripes.', {
    min: 0,
  }),
  'web.static': of('path', '', 'A folder of static files that override or add to ours.', trusted),
  'web.staticurl': of('string', '', 'Where a copy of our static files is served.', trusted),
  'web.logoimg': of('string', '', 'A logo among the static files.'),
  'web.logourl': of('string', '', "Where the logo leads. Unset means the site's front page."),
  'web.maxchanges': of('integer', '10', 'Changesets in the changelog, feeds, search results and summary.', positive),
  'web.maxshortchanges': of('integer', '60', "Changesets in the log, the graph and a file's log.", positive),
  'web.maxfiles': of('integer', '10', 'Files named for each changeset in the changelog and feeds.', { min: 0 }),
  'web.comparisoncontext': of('string', '5', 'Lines of context in a comparison, or `full`.'),
  'web.max-revcount': of('integer', '10000', 'The largest `revcount`; a larger one gets a 400.', limit),
  'web.max-page-text': of('size', '2 MiB', 'The most file or diff text on an HTML page; the rest is linked.', limit),
  'web.cut-diff-size': of(
    'size',
    '400 KiB',
    'A longer diff shows its first screens, and the rest on demand; 0 cuts none.',
    trusted,
  ),
  'web.max-file-size': of(
    'size',
    '32 MiB',
    'The largest file to diff, annotate or put into JSON; a larger one gets a 422.',
    limit,
  ),
  'web.max-answer-size': of('size', '64 MiB', 'The largest page, JSON or feed; a larger one gets a 422.', limit),
  'web.max-revision-size': of('size', '1 GiB', 'The most that one stored revision may decompress to.', limit),
  'web.handover': of('boolean', 'no', 'Let Mercurial answer clones and pulls too.', trusted),
  'ui.username': of('string', '', 'The contact, if `web.contact` is unset.'),
  'ui.fallbackencoding': of(
    'string',
    'ISO-8859-1',
    'The encoding of descriptions, users and names that are not UTF-8.',
  ),
  'ui.archivemeta': of('boolean', 'yes', 'Put `.hg_archival.txt` into archives.'),
  'experimental.archivemetatemplate': of(
    'string',
    '',
    "A template in Mercurial's language for `.hg_archival.txt`.",
    trusted,
  ),
  'censor.policy': of('string', 'abort', '`ignore` serves a censored file as empty instead of refusing it.', trusted),
  'diff.git': of('boolean', 'no', "Use Git's diff format."),
  'diff.unified': of('integer', '3', 'Lines of context.', { min: 0 }),
  'diff.showfunc': of('boolean', 'no', "Name each hunk's function."),
  'diff.nodates': of('boolean', 'no', 'Leave dates out of the headers.'),
  'diff.noprefix': of('boolean', 'no', 'Leave `a/` and `b/` out of the headers.'),
  'diff.nobinary': of('boolean', 'no', 'Leave binary content out of Git diffs.'),
  'diff.ignorews': of('boolean', 'no', 'Ignore all white space.'),
  'diff.ignorewsamount': of('boolean', 'no', 'Ignore the amount of white space.'),
  'diff.ignorewseol': of('boolean', 'no', 'Ignore white space at the end of a line.'),
  'diff.ignoreblanklines': of('boolean', 'no', 'Ignore blank lines.'),
  'annotate.ignorews': of('boolean', 'no', 'As `diff.ignorews`, for annotate.'),
  'annotate.ignorewsamount': of('boolean', 'no', 'As `diff.ignorewsamount`, for annotate.'),
  'annotate.ignorewseol': of('boolean', 'no', 'As `diff.ignorewseol`, for annotate.'),
  'annotate.ignoreblanklines': of('boolean', 'no', 'Accepted; blank lines do not change an annotation.'),
  'remotenames.bookmarks': of('boolean', 'yes', 'With the remotenames extension, `PEER/BOOKMARK` is a name.', trusted),
  'remotenames.branches': of('boolean', 'yes', 'Likewise `PEER/BRANCH`.', trusted),
  'remotenames.hoistedpeer': of('string', 'default', 'The peer whose bookmarks need no `PEER/`.', trusted),
  'phases.publish': of('boolean', 'yes', 'Changesets become public when they are pulled or pushed.'),
  'server.uncompressed': of('boolean', 'yes', 'Offer stream clones.'),
  'server.preferuncompressed': of('boolean', 'no', 'Ask clients to prefer stream clones.'),
  'server.compressionengines': of(
    'list',
    'zstd zlib',
    'The compressions on offer, best first: `zstd`, `zlib`, `none`.',
  ),
  'server.zliblevel': of('integer', '3', 'The zlib level for clones and pulls.', { min: -1 }),
  'server.zstdlevel': of('integer', '1', 'The zstd level for clones and pulls.'),
  'server.maxhttpheaderlen': of('integer', '1024', 'The longest header that a client should send.', positive),
  'server.bundle1': of('boolean', 'yes', 'Serve clients that know only the first bundle format.', trusted),
  'server.bundle1gd': of(
    'boolean',
    'yes',
    'The same for a generaldelta store; if set, it beats the one above.',
    trusted,
  ),
  'server.bundle1.pull': of('boolean', 'yes', 'The same for pulls; if set, it beats those above.', trusted),
  'server.bundle1gd.pull': of('boolean', 'yes', 'The same for pulls from a generaldelta store.', trusted),
  'server.bundle2.stream': of('boolean', 'yes', 'Offer stream clones in the second bundle format.', trusted),
  'server.disablefullbundle': of('boolean', 'no', 'Refuse full clones that are not stream clones.', trusted),
  'server.pullbundle': of(
    'boolean',
    'yes',
    'Where there is a `.hg/pullbundles.manifest`, Mercurial sends the bundles.',
    trusted,
  ),
  'server.peer-bundle-cache-root': of(
    'string',
    'bundle-cache',
    'The folder of inline clone bundles, from `.hg`.',
    trusted,
  ),
  'server.view': of('string', 'served', 'Which changesets `hg` gets: `served`, `immutable` or `base`.', trusted),
  'subrepos.allowed': of('boolean', 'yes', 'If off, an archive that would hold a subrepository is refused.', trusted),
  'subrepos.hg:allowed': of('boolean', 'yes', 'The same.', trusted),
  'experimental.bundle2-advertise': of('boolean', 'yes', 'If off, Mercurial answers clones and pulls.', trusted),
  'experimental.extra-filter-revs': of('string', '', 'A revset of changesets to conceal, with their descendants.'),
  'experimental.server.allow-hidden-access': of(
    'list',
    '',
    'The users who get hidden changesets with `--remote-hidden`; `*` is everyone.',
    trusted,
  ),
  'experimental.httppostargs': of('boolean', 'no', 'Ask clients to post their arguments.'),
  'trusted.users': of('list', '', 'Users whose hgrc files are trusted; `*` is everyone.', trusted),
  'trusted.groups': of('list', '', 'Groups whose hgrc files are trusted.', trusted),
} as const;

/** hgweb's `[web]` settings that mean nothing to us, each with the reason. */
export const UNUSED_SETTINGS: Readonly<Record<string, string>> = {
  'web.cacerts': 'It concerns the `hg` client, not a server.',
};

export const SETTINGS = { ...SERVER_SETTINGS, ...REPOSITORY_SETTINGS } as const;

export type SettingName = keyof typeof SETTINGS;
export type ValueOf<N extends SettingName> = SettingValues[(typeof SETTINGS)[N]['type']];
