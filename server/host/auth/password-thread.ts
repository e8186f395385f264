import { parentPort } from 'node:worker_threads';
import bcrypt from 'bcryptjs';

/** bcrypt is slow by design, so it has a thread of its own: guessing passwords delays only other logins. */
parentPort?.on('message', ([password, hash]: [string, string]) => {
  parentPort?.postMessage(bcrypt.compareSync(password, hash));
});
