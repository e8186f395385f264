import { BlockList, isIP } from 'node:net';
import { cut } from '../../base/text/text.js';
import type { Config } from '../../config/config.js';
import { configError } from '../../config/syntax.js';

/** What stands for the peer's address on a Unix socket. */
export const UNIX = 'unix';

export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/, '');
}

/** A test for the addresses, CIDR ranges and `unix` that a setting lists. */
export function addressTest(
  config: Config,
  setting: 'web.trusted-proxies' | 'web.metrics-allow',
): (address: string) => boolean {
  const entries = config.get(setting);
  const ranges = new BlockList();
  const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6');
  for (const entry of entries.filter((name) => name !== UNIX)) {
    const [address, bits] = cut(entry, '/');
    const most = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= most))) {
      throw configError(
        config.item('web', setting.slice('web.'.length))?.source ?? setting,
        `${setting} must list addresses, CIDR ranges or "unix", not "${entry}"`,
      );
    }
    ranges.addSubnet(address, Number(bits ?? most), family(address));
  }
  // A BlockList is slow enough to show in the cost of a request, and most sites list only 127.0.0.1.
  const needsRanges = entries.some((entry) => entry !== UNIX && isIP(entry) !== 4);
  return (address) =>
    entries.includes(address) || (needsRanges && isIP(address) !== 0 && ranges.check(address, family(address)));
}
