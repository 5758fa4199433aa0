import { BlockList, isIP } from 'node:net';
import { BridgeError, quote } from '../common/problem.js';

/**
 * Builds a test of whether an address is among some addresses and CIDR ranges. An IPv4 entry also
 * matches its IPv4-mapped IPv6 form.
 * @throws BridgeError for an entry that is neither.
 */
export function allowList(entries: readonly string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const entry of entries) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry.trim()) ?? [];
    const bits = isIP(address) === 4 ? 32 : 128;
    if (isIP(address) === 0 || Number(prefix ?? bits) > bits) {
      const reason = `${quote(entry)} is not an IP address or a range such as 10.1.0.0/16`;
      throw new BridgeError(102, reason);
    }
    list.addSubnet(address, Number(prefix ?? bits), familyOf(address));
  }
  return (address) => isIP(address) !== 0 && list.check(address, familyOf(address));
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 4 ? 'ipv4' : 'ipv6';
}
