import { ensure } from '../base/collections.js';
import { statIfPresent } from '../base/disk/files.js';
import { HgwebError } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { parseBoolean } from '../config/values.js';
import type { Extensions } from '../registrar/extension-loader.js';
import type { Findings, Mercurial } from './mercurial.js';
import { changesTheWire, type Python, type HgRepository } from './setup.js';

/*
 * We cannot run Python extensions for pages, but such an extension may be what keeps a repository private. So we ask
 * Mercurial what each unknown extension changes.
 */

/** The extensions that make Mercurial answer every wire request. If there are none, Mercurial gets only pushes. */
export type PythonRole = readonly string[];

const ASK_AGAIN_MS = 10_000;
const CHANGES_NAMED = 3;

function isWaived(config: Config, name: string): boolean {
  return parseBoolean(config.item('extensions', `${name}:pass-over`, { trusted: true })?.value ?? '') === true;
}

function unknownExtensions({ listed }: Extensions): Python[] {
  const python = listed.filter((entry) => entry.kind === 'python');
  return python.filter((entry) => !entry.known && !changesTheWire(entry) && (!entry.path || statIfPresent(entry.path)));
}

/** Whether Mercurial may have to be asked about a repository. */
export function hasUnknownExtensions({ extensions }: Pick<HgRepository, 'extensions'>): boolean {
  return extensions.listed.some((entry) => entry.kind === 'python' && !entry.known);
}

function objection({ unknown, failed = [], pages = [] }: Findings): string | undefined {
  if (unknown) return `Mercurial could not say what is changed (${unknown})`;
  if (failed.length > 0) return `Mercurial could not load ${failed.join(', ')}`;
  return pages.length > 0 ? `what is changed includes ${pages.slice(0, CHANGES_NAMED).join(', ')}` : undefined;
}

/** Probes once for each set of extensions, or once for each repository if an extension has a `reposetup`. */
export class ExtensionProbe {
  private readonly findings = new Map<string, Promise<Findings>>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly mercurial: Mercurial) {}

  private findingsFor(key: string, subject: HgRepository, candidates: readonly Python[]): Promise<Findings> {
    return ensure(this.findings, key, () => {
      const turn = this.queue.then(() => this.mercurial.probe(subject, candidates));
      const forget = (): unknown => this.findings.delete(key);
      // The failure may be transient, so the result expires.
      const expireIfFailed = ({ unknown, failed }: Findings): unknown =>
        (unknown || failed?.length) && setTimeout(forget, ASK_AGAIN_MS).unref();
      this.queue = turn.then(expireIfFailed, forget);
      return turn;
    });
  }

  private async examine(subject: HgRepository, candidates: readonly Python[], forIndex: boolean): Promise<Findings> {
    const key = JSON.stringify(candidates);
    const own = `${key}\n${subject.root}\n${subject.config.fingerprint}`;
    const isFirst = !this.findings.has(key);
    const general = await this.findingsFor(key, subject, candidates);
    if (isFirst && general.perRepository && !objection(general)) this.findings.set(own, Promise.resolve(general));
    return general.perRepository && !forIndex && !isFirst ? this.findingsFor(own, subject, candidates) : general;
  }

  /** Throws if an extension may guard pages. With `forIndex`, it does not start Mercurial for each repository. */
  async roleIn(subject: HgRepository, forIndex = false): Promise<PythonRole> {
    const all = unknownExtensions(subject.extensions);
    const candidates = all.filter(({ name }) => !isWaived(subject.config, name));
    const findings = candidates.length > 0 ? await this.examine(subject, candidates, forIndex) : {};
    if (objection(findings)) throw await this.refusal(subject, candidates, findings);
    // An extension that the operator has waived for pages still guards clones.
    const unproven = all.filter((entry) => findings.wire?.length || !candidates.includes(entry));
    return [...subject.extensions.listed.filter(changesTheWire), ...unproven].map(({ name }) => name);
  }

  /** The error names only the extensions that fail the probe on their own, or all of them if none does. */
  private async refusal(subject: HgRepository, candidates: readonly Python[], findings: Findings): Promise<HgwebError> {
    const alone =
      candidates.length > 1 ? await Promise.all(candidates.map((one) => this.examine(subject, [one], true))) : [];
    const faulty = candidates.filter((_, i) => alone[i] && objection(alone[i]));
    const names = (faulty.length > 0 ? faulty : candidates).map(({ name }) => name);
    const lines = names.map((name) => `"${name}:pass-over = yes"`).join(' and ');
    return new HgwebError(
      'refused',
      'a Python extension may guard this repository, and this server cannot run it',
      `${names.join(', ')}: ${objection(findings)}. If its pages may be served without that, add ${lines} to [extensions]`,
    );
  }
}
