import type { JsonSchema } from './options.js';

/* Short ways to write the schemas of the built-in commands. */

type Describing = (description?: string) => JsonSchema;

export const described = (schema: JsonSchema, description: string | undefined): JsonSchema =>
  description ? { ...schema, description } : schema;

export const text: Describing = (description) => described({ type: 'string' }, description);
export const integer: Describing = (description) => described({ type: 'integer' }, description);
export const hash: Describing = (description) => described({ type: 'string', pattern: '^[0-9a-f]{40}$' }, description);
/** A parameter that is on if it is there at all. */
export const flag: Describing = (description) => described({ type: 'integer', enum: [1] }, description);
/** A parameter that is 1 for on, or 0 for off. */
export const toggle: Describing = (description) => described({ type: 'integer', enum: [0, 1] }, description);

export const choice = (values: readonly string[], description?: string): JsonSchema =>
  described({ type: 'string', enum: values }, description);

export const list = (items: JsonSchema, description?: string): JsonSchema =>
  described({ type: 'array', items }, description);

export const orNull = (schema: JsonSchema, description?: string): JsonSchema =>
  described({ anyOf: [schema, { type: 'null' }] }, description);

export type JsonFields = Readonly<Record<string, JsonSchema>>;

/** An object that always has `fields`, and sometimes `optional`. An extension's wrapper may add others. */
export function record(title: string, fields: JsonFields, optional: JsonFields = {}): JsonSchema {
  return { title, type: 'object', properties: { ...fields, ...optional }, required: Object.keys(fields) };
}

export const HG_DATE: JsonSchema = {
  title: 'HgDate',
  description: "A Unix timestamp, and the time zone's offset in seconds west of UTC.",
  type: 'array',
  items: { type: 'number' },
  minItems: 2,
  maxItems: 2,
};
