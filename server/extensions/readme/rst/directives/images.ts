import type { RstContext } from '../context.js';
import { element, type RstNode } from '../nodes.js';
import { marked, withoutWrapping } from '../syntax.js';
import { targetOf } from '../targets.js';
import type { DirectiveCall, Directives } from './call.js';

const OPTIONS = 'alt height width scale align target loading';
const PERCENT = 100;
/** A page allows no style attribute, so a length must be given in pixels. */
const PIXELS: Partial<Record<string, number>> = {
  '': 1,
  px: 1,
  em: 16,
  ex: 8,
  in: 96,
  cm: 37.8,
  mm: 3.78,
  pt: 1.33,
  pc: 16,
};

function lengthOf({ options }: DirectiveCall, name: string): string | undefined {
  const [, digits, unit] = /^([\d.]+) *([a-z%]*)$/.exec(options.get(name) ?? '') ?? [];
  const scale = (parseFloat(options.get('scale') ?? '') || PERCENT) / PERCENT;
  const length = Math.round(Number(digits) * scale * (unit === '%' ? 1 : (PIXELS[unit] ?? NaN)));
  if (!length) return undefined;
  return unit === '%' ? `${length}%` : String(length);
}

function pictureOf(call: DirectiveCall, context: RstContext): RstNode {
  const { argument, options, substitution } = call;
  const image = element('img', [], {
    src: withoutWrapping(marked(argument)),
    alt: options.get('alt') ?? substitution,
    width: lengthOf(call, 'width'),
    height: lengthOf(call, 'height'),
  });
  const target = options.get('target');
  return target ? context.targets.reference([image], targetOf(marked(target)), [image]) : image;
}

function image(call: DirectiveCall, context: RstContext): RstNode[] | undefined {
  if (!call.argument) return undefined;
  const picture = pictureOf(call, context);
  if (call.substitution !== undefined) return [picture];
  const align = call.options.get('align');
  return [element('p', [picture], align ? { align } : { class: 'md-picture' })];
}

function figure(call: DirectiveCall, context: RstContext): RstNode[] | undefined {
  if (!call.argument) return undefined;
  const picture = pictureOf(call, context);
  const legend = context.blocks(call.content);
  const children = legend.length > 0 ? [picture, element('figcaption', legend)] : [picture];
  return [element('figure', children, { align: call.options.get('align') })];
}

export const IMAGES: Directives = {
  image: { takes: 'argument', options: OPTIONS, run: image },
  figure: { takes: 'both', options: `${OPTIONS} figwidth figclass figname`, run: figure },
};
