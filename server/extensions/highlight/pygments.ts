/* hgweb's themes and their style sheets know the class names of Pygments, so text is coloured with those. */

/** For each of Pygments' classes, the scopes of highlight.js that become it, and its colour where Pygments is not installed. */
const CLASSES: Record<string, [scopes: string, colour: string]> = {
  k: ['keyword selector-tag template-tag', '#8a2a9c'],
  kc: ['literal', '#96420a'],
  kt: ['type', '#0a6068'],
  s: ['string code link', '#1c6333'],
  sr: ['regexp', '#1c6333'],
  ss: ['symbol bullet', '#96420a'],
  se: ['char', '#96420a'],
  si: ['subst', 'inherit'],
  m: ['number', '#96420a'],
  c: ['comment quote', '#566069'],
  cs: ['doctag', '#8a2a9c'],
  cp: ['meta', '#96420a'],
  nb: ['built_in', '#0a6068'],
  nf: ['title', '#1c4fa8'],
  nc: ['title.class_ selector-class selector-id', '#1c4fa8'],
  nt: ['name', '#1c4fa8'],
  na: ['attr attribute', '#0a6068'],
  nv: ['variable template-variable', '#96420a'],
  o: ['operator', 'inherit'],
  gh: ['section', '#1c4fa8'],
  gi: ['addition', '#1c6333'],
  gd: ['deletion', '#8a2a9c'],
};

const BY_SCOPE = new Map(
  Object.entries(CLASSES).flatMap(([name, [scopes]]) => scopes.split(' ').map((scope) => [scope, name])),
);

/** `classes` are those of one span of highlight.js, such as "hljs-title class_". Empty if it has no colour. */
export function pygmentsClass(classes: string): string {
  const [scope, detail] = classes.replace('hljs-', '').split(' ');
  return BY_SCOPE.get(`${scope}.${detail}`) ?? BY_SCOPE.get(scope) ?? '';
}

export const PLAIN_SHEET = Object.entries(CLASSES)
  .map(([name, [, colour]]) => `.${name} { color: ${colour}; }\n`)
  .join('');
