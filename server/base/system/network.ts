import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';

const GROUPS_IN_64_BITS = 4;

/**
 * The /24 of an IPv4 address, or the /64 of an IPv6 address: a range that one client can easily have to itself.
 * Anything else, such as `unix`, is a network of its own.
 *
 * @example networkOf('192.0.2.7') // '192.0.2.0/24'
 */
export function networkOf(address: string): string {
  if (isIPv4(address)) return `${address.slice(0, address.lastIndexOf('.'))}.0/24`;
  if (!isIPv6(address)) return address;
  // A zone names one of our own interfaces.
  const parsed = ipaddr.process(address.replace(/%.*/, ''));
  if (!(parsed instanceof ipaddr.IPv6)) return networkOf(parsed.toString());
  const groups = parsed.parts.slice(0, GROUPS_IN_64_BITS).map((group) => group.toString(16));
  return `${groups.join(':')}::/64`;
}
