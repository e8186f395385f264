import { webroute, type OwnResponse, type Web } from '../../index.js';

export { version } from '../../index.js';

/** Tells `go get` which repository holds a package. `go help importpath` describes the tag. */
export class GoImport {
  /** It needs `pull`, as that is what Go goes on to do. */
  @webroute({ method: 'GET', path: /[^]*/, query: 'go-get=1', permission: 'pull' })
  answer(web: Web): OwnResponse {
    const { origin, home } = web.links;
    const url = origin + home.replace(/\/$/, '');
    const importPath = url.replace(/^\w+:\/\//, '');
    const body = web.html`<!doctype html>
      <html lang="en">
        <head>
          <meta name="go-import" content="${importPath} hg ${url}" />
          <title>${importPath}</title>
        </head>
        <body>
          <p>The Go packages below ${importPath} are in <a href="${home}">this Mercurial repository</a>.</p>
        </body>
      </html>`;
    return { status: 200, headers: {}, body };
  }
}
