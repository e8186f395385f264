/* Exports of earlier releases whose job is gone. They stay so that extensions which import them still load. */

/** @deprecated It has no effect. */
export function keepSpecimen(specimen: object): void {
  void specimen;
}
