const PIN = {
  title: 'SubrepoPin',
  type: 'object',
  properties: {
    path: { type: 'string' },
    source: { type: 'string' },
    kind: { type: 'string', description: 'Such as `hg` or `git`.' },
    revision: { type: 'string' },
    changeset: { type: 'string', description: 'The first of the changesets that has this pin.' },
    present: {
      type: ['boolean', 'null'],
      description: 'Whether this server has the revision. Null if it cannot tell.',
    },
    url: { type: 'string', description: 'Its page on this server, if it has one.' },
  },
  required: ['path', 'source', 'kind', 'revision', 'changeset', 'present'],
};

export const SCHEMA = {
  title: 'Subrepos',
  type: 'object',
  properties: { revset: { type: 'string' }, pins: { type: 'array', items: PIN } },
  required: ['revset', 'pins'],
};
