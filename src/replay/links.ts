/**
 * The ledger's entries that lead from a number or a control id to orders. One entry serves every
 * sender that uses the same value, so a replay changes only its own orders' part of it.
 */
import { decodeEntry, encodeEntry } from '../ledger/cache.js';

/** From a placer or filler number, or from the MSH-10 of a message to a filler. */
type Link =
  | { readonly order: string }
  | { readonly from: unknown; readonly to: unknown; readonly orders: readonly string[] };

/** Whether the key is that of a placer number, a filler number or a control id. */
export function isLinkKey(key: string): boolean {
  return /^[nfm]:/.test(key);
}

/** The ids of the orders that an entry leads to. */
export function linkedOrders(entry: string): string[] {
  return decodeEntry<Link[]>(entry).flatMap((link) => ('order' in link ? link.order : link.orders));
}

/** The stored entry with the rebuilt links of these orders; undefined if it has them already. */
export function withLinksOf(
  orderIds: readonly string[],
  stored: string | undefined,
  rebuilt: string,
): string | undefined {
  const links = decodeEntry<Link[]>(rebuilt);
  const old = stored === undefined ? [] : decodeEntry<Link[]>(stored);
  const isOurs = (id: string): boolean => orderIds.includes(id);
  const ours = partOf(links, isOurs);
  if (JSON.stringify(ours) === JSON.stringify(partOf(old, isOurs))) return undefined;
  const others = partOf(old, (id) => !isOurs(id));
  return encodeEntry(mergeLinks([...others, ...ours]));
}

function partOf(links: readonly Link[], wanted: (orderId: string) => boolean): Link[] {
  return links.flatMap((link): Link[] => {
    if ('order' in link) return wanted(link.order) ? [link] : [];
    const orders = link.orders.filter(wanted);
    return orders.length > 0 ? [{ ...link, orders }] : [];
  });
}

/** The ledger keeps one list of orders for each sender and receiver. */
function mergeLinks(links: readonly Link[]): Link[] {
  const distinct = new Map<string, Link>();
  for (const link of links) {
    const name = JSON.stringify({ ...link, orders: undefined });
    const earlier = distinct.get(name);
    const isList = earlier !== undefined && 'orders' in earlier && 'orders' in link;
    distinct.set(name, isList ? { ...link, orders: [...earlier.orders, ...link.orders] } : link);
  }
  return [...distinct.values()];
}
