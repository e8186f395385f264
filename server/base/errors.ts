/** Every kind of failure that we expect, with the HTTP status that reports it. */
const STATUS = {
  'bad-request': 400,
  unauthorized: 401,
  forbidden: 403,
  censored: 403,
  refused: 403,
  'not-found': 404,
  'method-not-allowed': 405,
  'precondition-failed': 412,
  'body-too-large': 413,
  'url-too-long': 414,
  'too-large': 422,
  'too-many-requests': 429,
  'bad-config': 500,
  'bad-extension': 500,
  unsupported: 500,
  corrupt: 500,
  unreadable: 500,
  internal: 500,
  busy: 503,
  interrupted: 503,
} as const;

export type ErrorCode = keyof typeof STATUS;

/** For the log and the metrics, where an error's code says too little. docs/troubleshooting.md explains each. */
const PRECISE_REASONS = [
  'no-login',
  'wrong-password',
  'login-throttled',
  'not-permitted',
  'https-required',
  'extension',
  'queue-full',
  'queue-timeout',
  'deadline',
  'max-streams',
  'max-held-size',
  'memory-budget',
  'mercurial-queue-full',
  'mercurial-queue-timeout',
  'login-queue-full',
  'file-descriptors',
  'io-error',
  'changed',
  'stopping',
  'hook',
  'push-race',
  'rejected',
  'no-mercurial',
  'client-left',
  'other',
] as const;

export type Reason = ErrorCode | (typeof PRECISE_REASONS)[number];

/** Every reason that the server itself logs. A 401 is always explained more precisely than by its code. */
export const REASONS = [...PRECISE_REASONS, ...Object.keys(STATUS).filter((code) => code !== 'unauthorized')];

/**
 * A failure that a client may be told about. The message is sent as it is, so it never holds a
 * path on disk; `detail` is for the operator alone.
 *
 * @example throw new HgwebError('not-found', `no such report: ${name}`);
 */
export class HgwebError extends Error {
  override readonly name = 'HgwebError';
  /** @internal What the log gives as the reason, if that is not the code. */
  reason: string | undefined;

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly detail?: string,
  ) {
    super(message);
    // Plain JavaScript has no compiler, and an error with no status would be sent as a success.
    if (!Object.hasOwn(STATUS, code)) {
      throw new TypeError(`"${code}" is not an error code; use one of ${Object.keys(STATUS).join(', ')}`);
    }
  }

  get status(): number {
    return STATUS[this.code];
  }

  /** @internal `culprit` is the name of the hook or the extension. */
  because(reason: Reason, culprit?: string): this {
    this.reason = culprit === undefined ? reason : `${reason}:${culprit}`;
    return this;
  }
}

/** A 503. The same request may succeed later. */
export function busy(reason: Reason, message: string, detail?: string): HgwebError {
  return new HgwebError('busy', message, detail).because(reason);
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is HgwebError {
  return error instanceof HgwebError && codes.includes(error.code);
}

/** Whether a file is missing, truncated, corrupt or unreadable. A repair can fix that at any time. */
export function isDamage(error: unknown): error is HgwebError {
  return hasCode(error, 'corrupt', 'unreadable');
}

/** The `ENOENT`-style code of a failed system call. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

/** Transient system errors, which say nothing about the file or program that hit them. */
const TRANSIENT_CODES = /\b(EMFILE|ENFILE|EIO|ENOSPC|EDQUOT|ENOMEM|EAGAIN|EBUSY|EINTR|ESTALE|ETIMEDOUT)\b/;

/** A transient error must not be cached, nor taken to mean that something does not exist. */
export function isTransient(error: unknown): boolean {
  return error instanceof HgwebError ? error.code === 'busy' : TRANSIENT_CODES.test(systemCode(error) ?? '');
}

export function internalError(): HgwebError {
  return new HgwebError('internal', "an internal error occurred; the server's log has the details");
}

/** A strip, rollback or censor has changed what was being read. */
export class Rewritten extends HgwebError {
  constructor() {
    super('busy', 'the history was rewritten while it was being read; try again');
    this.because('changed');
  }
}

export class NoSuchRepository extends HgwebError {
  constructor(readonly path: string) {
    super('not-found', `repository ${path} not found`);
  }
}

/** A path under `[redirects]`. It stays a 404 unless the `redirect` step finds that the user may know the new path. */
export class Moved extends NoSuchRepository {
  constructor(
    path: string,
    readonly to: string,
  ) {
    super(path);
  }
}

/** A concealed revision gets the same words as one that never existed. */
export class UnknownRevision extends HgwebError {
  constructor(readonly asked: string) {
    super('not-found', `revision not found: ${asked}`);
  }
}

/** A link from an error page to what the visitor may have wanted. */
export interface Suggestion {
  readonly label: string;
  readonly href: string;
}

/** A path that a changeset lacks. The error page links to what is near it. */
export class NotInRevision extends HgwebError {
  constructor(
    path: string,
    revision: string,
    /** `folder` is the path's deepest ancestor that exists in the changeset. */
    readonly nearest: () => { revision: string; folder: string; suggestions: Suggestion[] },
  ) {
    super('not-found', `${path} is not in revision ${revision}`);
  }
}

/** An HTTP method that a URL does not allow. */
export class WrongMethod extends HgwebError {
  constructor(
    readonly allowed: readonly string[],
    message = `this address takes only ${allowed.join(', ')}`,
  ) {
    super('method-not-allowed', message);
  }
}

/** All that is known about a failure, for the operator. */
export function explain(error: unknown): string {
  if (error instanceof HgwebError && error.detail) return `${error.message}: ${error.detail}`;
  return error instanceof Error ? error.message : String(error);
}
