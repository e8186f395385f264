# From the project's root:
#
#   docker build -f config/Dockerfile -t hgweb-ts .
#   docker run -d -p 127.0.0.1:8000:8000 -v /srv/hg:/srv/hg --read-only --tmpfs /tmp --stop-timeout 40 hgweb-ts
#
# It publishes each repository in /srv/hg. For more, mount your own /etc/hgweb.config.

# The current LTS line of Node. Debian's own package is older.
ARG NODE_IMAGE=node:26-trixie-slim

FROM $NODE_IMAGE AS build
WORKDIR /src
COPY . .
# The package, with the versions of the lock file.
RUN npm ci && npm pack && tar -xzf hgweb-ts-*.tgz && npm prune --omit=dev && mv node_modules package/

FROM $NODE_IMAGE
RUN apt-get update && apt-get install -y --no-install-recommends mercurial tini && rm -rf /var/lib/apt/lists/*
COPY --from=build /src/package /opt/hgweb-ts
RUN chmod +x /opt/hgweb-ts/dist/server/cli/main.js && ln -s /opt/hgweb-ts/dist/server/cli/main.js /usr/local/bin/hgweb
# Anyone may make a folder in the cache, so that `--user` can name the owner of the repositories.
RUN install -d -o 1000 -g 1000 /srv/hg \
  && install -d -m 1777 /var/cache/hgweb \
  && printf '[paths]\n/ = /srv/hg/*\n' > /etc/hgweb.config
ENV LANG=C.UTF-8 XDG_CACHE_HOME=/var/cache/hgweb
VOLUME /var/cache/hgweb
# The image's user `node`.
USER 1000:1000
EXPOSE 8000
# Unlike /.hg/health, this path is the same under any web.prefix.
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:8000/robots.txt').then(({ ok }) => process.exit(ok ? 0 : 1))"]
# A hook may leave processes behind, and Node as process 1 would not collect them.
ENTRYPOINT ["tini", "--", "hgweb"]
CMD ["serve", "--web-conf", "/etc/hgweb.config", "--address", "0.0.0.0", "--port", "8000"]
