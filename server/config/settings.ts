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
    'The address to listen on. If unset, the server listens on loopback only. `0.0.0.0` or `::` is every interface.',
    trusted,
  ),
  'web.port': of('integer', '8000', 'The TCP port to listen on. `0` picks a free port.', { trusted: true, min: 0 }),
  'web.ipv6': of('boolean', 'no', 'If `web.address` is unset, listen on the IPv6 loopback address.', trusted),
  'web.socket': of('path', '', 'The path of a Unix socket to listen on instead of a TCP port.', trusted),
  'web.certificate': of(
    'path',
    '',
    'A PEM file with a TLS private key and its certificate. If set, the server serves HTTPS.',
    trusted,
  ),
  'web.prefix': of('string', '', 'The URL path prefix that incoming requests have, such as `/hg`.', trusted),
  'web.baseurl': of('string', '', 'The public URL of the site. If set, the server builds every link from it.', trusted),
  'web.trusted-proxies': of(
    'list',
    '',
    'The reverse proxies whose forwarding headers are trusted: IP addresses, CIDR ranges or `unix`.',
    trusted,
  ),
  'web.user-header': of(
    'string',
    '',
    'The request header in which a trusted proxy sends the login name, such as `X-User`.',
    trusted,
  ),
  'web.htpasswd': of(
    'path',
    '',
    'The password file for HTTP Basic logins, in the format that `htpasswd` writes.',
    trusted,
  ),
  'web.realm': of('string', 'Mercurial', 'The HTTP Basic realm, which clients show in the login prompt.', trusted),
  'web.accesslog': of(
    'path',
    '',
    'A file for an access log; `-` is standard output. If set, the server log keeps only refusals and pushes.',
    trusted,
  ),
  'web.accesslog-format': of('string', 'hgweb', 'The format of the access log: `hgweb` or `combined`.', trusted),
  'web.errorlog': of('path', '', 'A file for the server log. If unset, the log goes to standard error.', trusted),
  'web.log-level': of(
    'string',
    'info',
    'The level of the server log: `info` (which logs every request), `warn`, `error` or `silent`.',
    trusted,
  ),
  'web.server-header': of(
    'string',
    '',
    'The value of the `Server` response header. If unset, the header is not sent.',
    trusted,
  ),
  'web.robots': of('path', '', 'A file to serve as `/robots.txt` instead of the built-in file.', trusted),
  'web.metrics-allow': of(
    'list',
    '',
    'The clients that may read `/.hg/metrics`: IP addresses, CIDR ranges or `unix`. If unset, nobody may.',
    trusted,
  ),
  'web.refreshinterval': of(
    'integer',
    '20',
    'Seconds between scans for new and removed repositories. `0` or less scans on every request.',
  ),
  'web.descend': of('boolean', 'yes', 'In the repository index, also list the repositories in subfolders.'),
  'web.collapse': of(
    'boolean',
    'no',
    'In the repository index, show each subfolder as one entry instead of listing its repositories.',
  ),
  'web.hg': of(
    'string',
    'hg',
    'The Mercurial executable that the server runs for pushes, checks, themes and `serve --stdio`.',
    trusted,
  ),
  'web.workers': of(
    'integer',
    '-1',
    'The maximum number of worker threads. `-1` is one per CPU core. With `0`, the main thread handles every request.',
    {
      trusted: true,
      min: -1,
    },
  ),
  'web.memory': of(
    'size',
    '',
    'The memory budget of the server process, at least 224 MiB. If unset, 3/4 of any container limit. `0` is no budget.',
    trusted,
  ),
  'web.cache-size': of(
    'size',
    '128 MiB',
    'Memory for the cache of data read from repositories, in total for all threads.',
    limit,
  ),
  'web.disk-cache': of(
    'path',
    '',
    "The folder of the disk cache for history indexes, clones and archives. If unset, it is in the user's cache folder.",
    trusted,
  ),
  'web.disk-cache-size': of(
    'size',
    '2 GiB',
    'The maximum size of the disk cache. `0` disables the disk cache.',
    trusted,
  ),
  'web.response-cache-size': of(
    'size',
    '24 MiB',
    'Memory for the cache of complete responses. `0` disables this cache.',
    trusted,
  ),
  'web.queue-size': of(
    'integer',
    '256',
    'The maximum number of requests waiting in the queue of each lane. Further requests get a 503.',
    limit,
  ),
  'web.deadline': of(
    'integer',
    '20',
    'Request timeout, in seconds. A request may wait this long in a queue, and then run this long again without sending output.',
    limit,
  ),
  'web.send-timeout': of(
    'integer',
    '60',
    'Idle timeout, in seconds: the server closes a connection whose client neither reads nor sends for this long.',
    limit,
  ),
  'web.stop-timeout': of(
    'integer',
    '30',
    'Shutdown timeout, in seconds: how long running requests and pushes may continue after a stop signal.',
    {
      trusted: true,
      min: 0,
    },
  ),
  'web.max-streams': of(
    'integer',
    '64',
    'The maximum number of concurrent streamed downloads in each lane. Further downloads get a 503.',
    limit,
  ),
  'web.max-connections': of(
    'integer',
    '10000',
    'The maximum number of open connections to each listening address. Further connections are closed immediately.',
    limit,
  ),
  'web.max-handovers': of(
    'integer',
    '8',
    'Multiplied by `web.workers`, the maximum number of concurrent pushes. Pulls and discovery queries each have the same limit.',
    limit,
  ),
  'web.handover-idle': of(
    'integer',
    '600',
    'Idle timeout, in seconds: the server stops a Mercurial process that has had no request for this long.',
    {
      trusted: true,
      min: 0,
    },
  ),
  'web.handover-memory': of(
    'size',
    '512 MiB',
    'The memory limit of each Mercurial process. A process that uses more after a request is stopped.',
    limit,
  ),
  'web.handover-timeout': of(
    'integer',
    '3600',
    'Progress timeout, in seconds: the server interrupts Mercurial and its hooks if they stall for this long.',
    limit,
  ),
  'web.max-held-size': of(
    'size',
    '256 MiB',
    'Memory for large responses that clients are still downloading. When it is full, further large responses get a 503.',
    limit,
  ),
  'devel.serverrequirecert': of(
    'boolean',
    'no',
    'With `web.certificate`, require a TLS client certificate from every client.',
    trusted,
  ),
  'devel.servercafile': of(
    'path',
    '',
    'A file of the certificate authorities that may sign client certificates.',
    trusted,
  ),
  'devel.serverexactprotocol': of('string', '', 'Accept only this TLS version, from `tls1.0` to `tls1.3`.', {
    trusted: true,
    alias: 'server-insecure-exact-protocol',
  }),
  'web.max-open-repositories': of(
    'integer',
    '200',
    'The maximum number of repositories whose history each thread keeps open in memory.',
    limit,
  ),
  'web.max-url-size': of('size', '16 KiB', 'The maximum length of a URL. A longer URL gets a 414.', limit),
  'web.max-header-size': of(
    'size',
    '256 KiB',
    "The maximum total size of a request's headers. A request with more gets a 431.",
    limit,
  ),
  'web.max-body-size': of(
    'size',
    '16 GiB',
    'The maximum size of a request body, such as a push or an LFS upload. A larger body gets a 413.',
    limit,
  ),
} as const;

/** May differ for each repository. */
export const REPOSITORY_SETTINGS = {
  'web.name': of(
    'string',
    '',
    "The name that pages show. If unset, the repository's URL path, or the name of its folder.",
  ),
  'web.description': of('string', '', 'A description of the repository, shown as plain text.'),
  'web.contact': of(
    'string',
    '',
    'The person or team that maintains the repository. If unset, `ui.username`, then `$EMAIL`.',
  ),
  'web.labels': of(
    'list',
    '',
    "A list of labels to show in the repository index. The index's filter box also matches them.",
  ),
  'web.hidden': of('boolean', 'no', 'Omit the repository from the index. It is still served at its URL.'),
  'web.motd': of(
    'string',
    '',
    'HTML for the footer of every page. If an untrusted hgrc sets it, it is shown as plain text.',
  ),
  'web.allow_read': of(
    'list',
    '',
    'The users who may read the repository. Empty or `*` allows everyone, with no login.',
  ),
  'web.deny_read': of('list', '', 'The users who may not read the repository. If set, every reader needs a login.'),
  'web.allow-pull': of('boolean', 'yes', 'Allow `hg clone` and `hg pull`.', { alias: 'allowpull' }),
  'web.allow-push': of('list', '', 'The users who may push. `*` allows everyone, with no login. Empty allows nobody.', {
    alias: 'allow_push',
  }),
  'web.deny_push': of('list', '', 'The users who may not push. If set, every push needs a login.'),
  'web.push_ssl': of('boolean', 'yes', 'Accept pushes over HTTPS only.'),
  'web.login-for-costly': of(
    'boolean',
    'no',
    'Require a login for costly pages, such as annotate and search. Clones, raw files and other pages are not affected.',
  ),
  'web.allow-archive': of('list', '', 'The archive formats that clients may download: any of `gz`, `zip` and `bz2`.', {
    alias: 'allow_archive',
  }),
  'web.allowgz': of('boolean', 'no', 'Allow tar.gz archives. An older form of `allow-archive = gz`.'),
  'web.allowzip': of('boolean', 'no', 'Allow zip archives. An older form of `allow-archive = zip`.'),
  'web.allowbz2': of('boolean', 'no', 'Allow tar.bz2 archives. An older form of `allow-archive = bz2`.'),
  'web.archivesubrepos': of('boolean', 'no', 'Include subrepositories in archives.'),
  'web.view': of(
    'string',
    'served',
    'Which changesets the server shows: `served`, `visible`, `served.hidden`, `immutable`, `base` or `all`.',
  ),
  'web.guessmime': of(
    'boolean',
    'no',
    "Guess a raw file's media type from its name. If off, raw files are `application/binary`.",
  ),
  'web.encoding': of(
    'string',
    'UTF-8',
    'The encoding of raw output, and of files that are not valid UTF-8. The built-in pages are always UTF-8.',
  ),
  'web.cache': of('boolean', 'yes', 'Send ETags, and store responses in the response cache.'),
  'web.csp': of(
    'string',
    '',
    'A Content-Security-Policy that replaces the built-in policy. Using `%nonce%` in it disables caching.',
    trusted,
  ),
  'web.style': of(
    'string',
    '',
    'The style to use if the URL names none: `json`, `raw`, `atom`, `rss`, or a theme in `web.templates`.',
  ),
  'web.templates': of(
    'path',
    '',
    'A folder of hgweb themes, or of Eta templates that each override the built-in template of the same name.',
    trusted,
  ),
  'web.outside-images': of(
    'boolean',
    'no',
    'Show the images that a README loads from other sites over HTTPS. If off, they become links.',
    trusted,
  ),
  'web.stripes': of(
    'integer',
    '1',
    'The number of rows in each zebra stripe of an hgweb theme; `0` is no stripes. The built-in pages have no stripes.',
    {
      min: 0,
    },
  ),
  'web.static': of('path', '', 'A folder of static files that override the built-in files or add to them.', trusted),
  'web.staticurl': of('string', '', 'The URL of a copy of the static files, if another server serves them.', trusted),
  'web.logoimg': of('string', '', 'The file name of the logo image, among the static files.'),
  'web.logourl': of('string', '', "The URL that the logo links to. If unset, the site's front page."),
  'web.maxchanges': of(
    'integer',
    '10',
    'The number of changesets per page in the changelog, feeds, search results and summary.',
    positive,
  ),
  'web.maxshortchanges': of(
    'integer',
    '60',
    "The number of changesets per page in the short log, the graph, a file's log, `compare` and the index's feed.",
    positive,
  ),
  'web.maxfiles': of(
    'integer',
    '10',
    'The maximum number of files listed for each changeset in the changelog and feeds.',
    { min: 0 },
  ),
  'web.comparisoncontext': of(
    'string',
    '5',
    'The number of context lines on the side-by-side `comparison` page, or `full` for the whole file.',
  ),
  'web.max-revcount': of(
    'integer',
    '10000',
    'The maximum value of the `revcount` URL parameter. A larger value gets a 400.',
    limit,
  ),
  'web.max-page-text': of(
    'size',
    '2 MiB',
    'The maximum amount of file or diff text on one HTML page. The page links to the rest. A diff with `full=1` may take four times this.',
    limit,
  ),
  'web.cut-diff-size': of(
    'size',
    '400 KiB',
    'The page of a diff larger than this shows only the start, and loads the rest on demand. `0` disables this.',
    trusted,
  ),
  'web.max-file-size': of(
    'size',
    '32 MiB',
    'The maximum size of a file to diff, annotate or return as JSON. A larger file gets a 422.',
    limit,
  ),
  'web.max-answer-size': of(
    'size',
    '64 MiB',
    'The maximum size of a page, a JSON response or a feed. A larger response is replaced by a 422.',
    limit,
  ),
  'web.max-revision-size': of(
    'size',
    '1 GiB',
    'The maximum decompressed size of one stored revision. A request that needs a larger revision gets a 422.',
    limit,
  ),
  'web.handover': of(
    'boolean',
    'no',
    'Pass clones and pulls to Mercurial, as pushes always are, instead of serving them directly.',
    trusted,
  ),
  'ui.username': of('string', '', 'The contact to show if `web.contact` is unset.'),
  'ui.fallbackencoding': of(
    'string',
    'ISO-8859-1',
    'The encoding of commit messages, user names and other names that are not valid UTF-8.',
  ),
  'ui.archivemeta': of('boolean', 'yes', 'Include the metadata file `.hg_archival.txt` in archives.'),
  'experimental.archivemetatemplate': of(
    'string',
    '',
    "A template for `.hg_archival.txt`, in Mercurial's template language.",
    trusted,
  ),
  'censor.policy': of(
    'string',
    'abort',
    '`abort` rejects a request for a censored file. `ignore` serves the file as empty.',
    trusted,
  ),
  'diff.git': of('boolean', 'no', "Use Git's extended diff format."),
  'diff.unified': of('integer', '3', 'The number of context lines around each change in a diff.', { min: 0 }),
  'diff.showfunc': of('boolean', 'no', 'Show the name of the enclosing function in each hunk header.'),
  'diff.nodates': of('boolean', 'no', 'Omit dates from diff headers.'),
  'diff.noprefix': of('boolean', 'no', 'Omit the `a/` and `b/` prefixes from diff headers.'),
  'diff.nobinary': of('boolean', 'no', 'Omit the content of binary files from Git-format diffs.'),
  'diff.ignorews': of('boolean', 'no', 'In diffs, ignore all whitespace.'),
  'diff.ignorewsamount': of('boolean', 'no', 'In diffs, ignore changes in the amount of whitespace.'),
  'diff.ignorewseol': of('boolean', 'no', 'In diffs, ignore whitespace at the end of a line.'),
  'diff.ignoreblanklines': of('boolean', 'no', 'In diffs, ignore changes that only add or remove blank lines.'),
  'annotate.ignorews': of('boolean', 'no', 'In annotate, ignore all whitespace.'),
  'annotate.ignorewsamount': of('boolean', 'no', 'In annotate, ignore changes in the amount of whitespace.'),
  'annotate.ignorewseol': of('boolean', 'no', 'In annotate, ignore whitespace at the end of a line.'),
  'annotate.ignoreblanklines': of(
    'boolean',
    'no',
    'Accepted, but has no effect: blank lines do not change the result of annotate.',
  ),
  'remotenames.bookmarks': of(
    'boolean',
    'yes',
    'With the remotenames extension, accept `PEER/BOOKMARK` as a revision name.',
    trusted,
  ),
  'remotenames.branches': of(
    'boolean',
    'yes',
    'With the remotenames extension, accept `PEER/BRANCH` as a revision name.',
    trusted,
  ),
  'remotenames.hoistedpeer': of(
    'string',
    'default',
    'The peer whose bookmarks also work without the `PEER/` prefix.',
    trusted,
  ),
  'phases.publish': of('boolean', 'yes', 'Make changesets public when they are pulled or pushed.'),
  'server.uncompressed': of('boolean', 'yes', "Allow stream clones, which copy the store's files as they are."),
  'server.preferuncompressed': of('boolean', 'no', 'Ask clients to use a stream clone by default.'),
  'server.compressionengines': of(
    'list',
    'zstd zlib',
    'The compression formats to offer, in order of preference: any of `zstd`, `zlib` and `none`.',
  ),
  'server.zliblevel': of('integer', '3', 'The zlib compression level for clones and pulls.', { min: -1 }),
  'server.zstdlevel': of('integer', '1', 'The zstd compression level for clones and pulls.'),
  'server.maxhttpheaderlen': of(
    'integer',
    '1024',
    'The maximum length, in bytes, that clients are asked to keep each request header to.',
    positive,
  ),
  'server.bundle1': of('boolean', 'yes', 'Serve old clients that support only the bundle1 format.', trusted),
  'server.bundle1gd': of(
    'boolean',
    'yes',
    'Like `server.bundle1`, for generaldelta repositories only. If set, it overrides `server.bundle1`.',
    trusted,
  ),
  'server.bundle1.pull': of(
    'boolean',
    'yes',
    'Like `server.bundle1`, for pulls only. If set, it overrides `server.bundle1` and `server.bundle1gd`.',
    trusted,
  ),
  'server.bundle1gd.pull': of(
    'boolean',
    'yes',
    'Like `server.bundle1`, for pulls from generaldelta repositories. If set, it overrides the other three.',
    trusted,
  ),
  'server.bundle2.stream': of('boolean', 'yes', 'Offer stream clones in the bundle2 format.', trusted),
  'server.disablefullbundle': of('boolean', 'no', 'Reject full clones, except stream clones.', trusted),
  'server.pullbundle': of(
    'boolean',
    'yes',
    'Use pull bundles: if `.hg/pullbundles.manifest` exists, Mercurial handles clones and pulls.',
    trusted,
  ),
  'server.peer-bundle-cache-root': of(
    'string',
    'bundle-cache',
    'The folder that holds inline clone bundles, relative to `.hg`.',
    trusted,
  ),
  'server.view': of(
    'string',
    'served',
    'Which changesets `hg` clients can pull: `served`, `immutable` or `base`.',
    trusted,
  ),
  'subrepos.allowed': of(
    'boolean',
    'yes',
    'If off, reject a request for an archive that would include a subrepository.',
    trusted,
  ),
  'subrepos.hg:allowed': of(
    'boolean',
    'yes',
    'If off, has the same effect as turning off `subrepos.allowed`.',
    trusted,
  ),
  'experimental.bundle2-advertise': of(
    'boolean',
    'yes',
    'Advertise the bundle2 format. If off, Mercurial handles clones and pulls.',
    trusted,
  ),
  'experimental.extra-filter-revs': of(
    'string',
    '',
    'A revset of changesets to conceal from pages and clones, together with their descendants.',
  ),
  'experimental.server.allow-hidden-access': of(
    'list',
    '',
    'The users who may get hidden changesets with `--remote-hidden`. `*` allows everyone.',
    trusted,
  ),
  'experimental.httppostargs': of(
    'boolean',
    'no',
    'Ask clients to send command arguments in a POST body instead of in headers.',
  ),
  'trusted.users': of('list', '', 'The system users whose hgrc files are trusted. `*` trusts every user.', trusted),
  'trusted.groups': of('list', '', 'The system groups whose hgrc files are trusted.', trusted),
} as const;

/** hgweb's `[web]` settings that mean nothing to us, each with the reason. */
export const UNUSED_SETTINGS: Readonly<Record<string, string>> = {
  'web.cacerts': 'It configures the `hg` client, not a server.',
};

export const SETTINGS = { ...SERVER_SETTINGS, ...REPOSITORY_SETTINGS } as const;

export type SettingName = keyof typeof SETTINGS;
export type ValueOf<N extends SettingName> = SettingValues[(typeof SETTINGS)[N]['type']];
