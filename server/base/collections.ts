/** Adds a value to the list under a key. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** The value under a key, which is created if there is none. If `make` throws, nothing is stored. */
export function ensure<K, V>(
  map: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  const known = map.get(key);
  if (known !== undefined) return known;
  const made = make();
  map.set(key, made);
  return made;
}

/** Binary search: the number of leading items that pass a test. No item may pass after one that fails. */
export function countLeading(length: number, passes: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1;
    if (passes(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** As `{ ...base, ...more }`, for hot paths: on Node 20, a spread copy is ten times slower to add a property to. */
export function merged<A extends object, B extends object>(base: A, more: B): Omit<A, keyof B> & B {
  return Object.assign({}, base, more);
}

/** A list of triples of 32-bit integers. Unlike an array, it can be emptied and filled again without making garbage. */
export class Triples {
  values = new Int32Array(12);
  /** How many of `values` are in use: three for each triple. */
  length = 0;

  push(first: number, second: number, third: number): void {
    if (this.length === this.values.length) {
      const known = this.values;
      (this.values = new Int32Array(4 * known.length)).set(known);
    }
    const { values } = this;
    values[this.length++] = first;
    values[this.length++] = second;
    values[this.length++] = third;
  }
}
