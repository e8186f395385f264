import type { Markup, OwnResponse, SiteWeb, Web } from '../../index.js';

/* A scraper gets thousands of these, so they use no template and read no history. */

/** The route, below a repository, to which the challenge's button posts. */
export const PASS_ROUTE = 'scrapers-pass';

function page(web: Web | SiteWeb, title: string, content: Markup): Markup {
  const { id } = web.request;
  return web.html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex, nofollow">
<title>${title}</title>
<link rel="icon" href="${web.asset('icon.svg')}">
<link rel="stylesheet" href="${web.asset('hgweb.css')}">
</head>
<body><main><div class="empty error">
<h1>${title}</h1>
${content}
${id && web.html`<p><small>Request ID: <code>${id}</code></small></p>`}
</div></main></body>
</html>
`;
}

/** In the form of the server's own errors. */
function jsonError(code: string, error: string): Pick<OwnResponse, 'headers' | 'body'> {
  return { headers: { 'content-type': 'application/json' }, body: JSON.stringify({ error, code }) };
}

export function agentDenied(): OwnResponse {
  const message = 'this site does not serve that user agent';
  return { status: 403, reason: message, refusal: 'agent-denied', headers: {}, body: `${message}\n` };
}

export function rateLimited(web: Web | SiteWeb, seconds: number): OwnResponse {
  const message = `Too many requests for old revisions and costly pages. Try again in ${seconds} s.`;
  const { headers, body } =
    web.style === 'json'
      ? jsonError('too-many-requests', message)
      : { headers: {}, body: page(web, 'Too many requests', web.html`<p>${message}</p>`) };
  return { status: 429, refusal: 'rate-limited', headers: { ...headers, 'retry-after': `${seconds}` }, body };
}

/** `home` is the repository below which the button posts. */
export function challenge(web: Web | SiteWeb, home: string): OwnResponse {
  const refused = { status: 403, refusal: 'challenge' };
  if (web.style === 'json')
    return { ...refused, ...jsonError('forbidden', 'this needs a login, to keep scrapers out') };
  const { path, query } = web.request;
  const back = new URLSearchParams({ to: path.slice(1) + (query && `?${query}`) });
  const action = `${home}${PASS_ROUTE}?${back.toString()}`;
  const content = web.html`<p>Scrapers have been overloading this site, so old revisions and costly pages take one click.</p>
<form id="challenge" method="post" action="${action}"><button class="button">Show the page</button></form>
<p>The button sets a cookie, so that you are not asked again for a week.</p>
<script type="module" src="${web.asset('scrapers/anchor.js')}"></script>`;
  return { ...refused, headers: {}, body: page(web, 'One more step', content) };
}

/** The site has no routes of its own, so its button posts to any repository that the visitor can see. */
export async function challengeOnSite(web: SiteWeb): Promise<OwnResponse> {
  const folder = web.params.get('folder') ?? '';
  const homeIn = async (within: string): Promise<string> => {
    const [first] = await web.repositories(within);
    if (!first?.isFolder) return first?.url ?? web.links.site;
    return homeIn((within && `${within}/`) + first.name.slice(0, -1));
  };
  return challenge(web, await homeIn(folder));
}

/** Leads back to the page that was challenged. Whatever `to` says, the address is a path on this host. */
export function backToPage({ links, params }: Web | SiteWeb, headers: OwnResponse['headers'] = {}): OwnResponse {
  const { pathname, search } = new URL(`http://host${links.site}${params.get('to') ?? ''}`);
  return { status: 303, headers: { ...headers, location: pathname.replace(/^\/+/, '/') + search }, body: '' };
}
