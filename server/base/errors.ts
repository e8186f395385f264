/** Every kind of failure that we expect, with the HTTP status that reports it. */
const STATUS = {
  'bad-request': 400,
  unauthorized: 401,
  forbidden: 403,
  censored: 403,
  'not-found': 404,
  'method-not-allowed': 405,
  'body-too-large': 413,
  'url-too-long': 414,
  'too-large': 422,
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

/**
 * A failure that a client may be told about. The message is sent as it is, so it never holds a
 * path on disk; `detail` is for the operator alone.
 *
 * @example throw new HgwebError('not-found', `no such report: ${name}`);
 */
export class HgwebError extends Error {
  override readonly name = 'HgwebError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly detail?: string,
  ) {
    super(message);
  }

  get status(): number {
    return STATUS[this.code];
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is HgwebError {
  return error instanceof HgwebError && codes.includes(error.code);
}

/** The `ENOENT`-style code of a failed system call. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

/** All that is known about a failure, for the operator. */
export function explain(error: unknown): string {
  if (error instanceof HgwebError && error.detail) return `${error.message}: ${error.detail}`;
  return error instanceof Error ? error.message : String(error);
}
