const specimens: object[] = [];

/**
 * Keeps one empty object of a class whose others last only for a page. When none is left, a full collection drops the
 * class's layout, and with it all the code that was optimised for that. Compiling it again costs more than the collection.
 */
export function keepSpecimen(specimen: object): void {
  specimens.push(specimen);
}
