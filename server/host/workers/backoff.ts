const MOST_SKIPPED = 64;

/** Which of one repository's commands have lately been too long for the main thread. Each failure doubles the pause. */
export class Backoff {
  /** How many of a command's next requests are not tried, and how many after another failure. */
  private readonly pauses = new Map<string, { left: number; next: number }>();

  /** Counts a request, and says whether it goes straight to a worker. */
  skips(command: string): boolean {
    const pause = this.pauses.get(command);
    if (!pause || pause.left === 0) return false;
    pause.left--;
    return true;
  }

  succeeded(command: string): void {
    this.pauses.delete(command);
  }

  failed(command: string): void {
    const length = this.pauses.get(command)?.next ?? 0;
    this.pauses.set(command, { left: length, next: Math.min(MOST_SKIPPED, 2 * length + 1) });
  }
}
