/**
 * The index from an order number to its orders. One entry holds a number's value in every scope, so
 * one read finds both the exact match and one whose facility is spelt differently.
 */
import type { LedgerCache } from './cache.js';
import type { Authority, Identifier, PatientFacts, Side } from './facts.js';
import { compatibleAuthority, isBlank, sameAuthority } from './parties.js';
import { allowsPatient, confirmsPatient } from './patient-matching.js';
import type { Moment, OrderState } from './state.js';

/** A laboratory may give one number to all the orders of a specimen, but not to this many. */
const MOST_ORDERS_OF_A_NUMBER = 32;
/** Some feeds never send their parent orders. Only so many children wait for each. */
const MOST_WAITING_ORDERS = 100;

/** An order number as one message uses it. */
export interface NumberUse {
  readonly role: Side;
  readonly number: Identifier;
  readonly scope: Authority;
  /** The filler's facility. Two laboratories' numbers with no authority differ only in this. */
  readonly issuer: Authority;
  /** Test traffic and production traffic never find each other's orders. */
  readonly isTest: boolean;
}

/** What an order wants of another that it names and that has not arrived. */
export type Relation =
  | { readonly kind: 'parent' }
  | { readonly kind: 'replaced'; readonly at: Moment; readonly side: Side };

interface Link {
  readonly order: string;
  readonly authority: Authority;
  readonly scope: Authority;
  readonly issuer?: Authority;
  /** Set where the number is not the order's own, but that of an order which it waits for. */
  readonly awaits?: Relation;
}

function keyOf(cache: LedgerCache, { role, number }: NumberUse): string {
  return cache.key(role === 'placer' ? 'n' : 'f', number.value);
}

function linksOf(cache: LedgerCache, use: NumberUse): Link[] {
  return (cache.read<Link[]>(keyOf(cache, use)) ?? []).filter(({ awaits }) => awaits === undefined);
}

function isSamePlace(link: Link, use: NumberUse): boolean {
  if (!sameAuthority(link.scope, use.scope)) return false;
  return link.issuer === undefined || compatibleAuthority(link.issuer, use.issuer);
}

function isExact(link: Link, use: NumberUse): boolean {
  const { authority } = use.number;
  if (!sameAuthority(link.authority, authority)) return false;
  const global = link.authority.universalId !== '' && authority.universalId !== '';
  return global || isSamePlace(link, use);
}

function isSimilar(link: Link, use: NumberUse): boolean {
  return compatibleAuthority(link.authority, use.number.authority);
}

function ordersOf(cache: LedgerCache, links: readonly Link[], { isTest }: NumberUse): OrderState[] {
  const orders = new Set(links.flatMap((link) => cache.order(link.order) ?? []));
  return [...orders].filter((order) => (order.isTest ?? false) === isTest);
}

/** The orders that have this very number. */
export function exactOrders(cache: LedgerCache, use: NumberUse): OrderState[] {
  const links = linksOf(cache, use).filter((link) => isExact(link, use));
  return ordersOf(cache, links, use);
}

/** The orders whose number differs from this one only in what was left out or is local. */
export function similarOrders(cache: LedgerCache, use: NumberUse): OrderState[] {
  const links = linksOf(cache, use).filter((link) => isSimilar(link, use));
  return ordersOf(cache, links, use);
}

/** The orders that have this number, else those of the similar ones that the patient confirms. */
export function findOrders(
  cache: LedgerCache,
  use: NumberUse,
  patient: PatientFacts | undefined,
): OrderState[] {
  const exact = exactOrders(cache, use);
  if (exact.length > 0) return exact;
  // An answer often leaves out the number's authority, and the patient too.
  const nearby = linksOf(cache, use).filter(
    (link) => isSimilar(link, use) && isSamePlace(link, use),
  );
  const here = ordersOf(cache, nearby, use).filter((order) => allowsPatient(order, patient));
  if (here.length > 0 || patient === undefined) return here;
  return similarOrders(cache, use).filter((order) => confirmsPatient(order, patient));
}

/** Makes the number lead to the order. With `awaits`, notes that the order waits for that number. */
export function linkNumber(
  cache: LedgerCache,
  use: NumberUse,
  order: OrderState,
  awaits?: Relation,
): void {
  const key = keyOf(cache, use);
  const links = cache.read<Link[]>(key) ?? [];
  const exact = links.filter((link) => link.awaits?.kind === awaits?.kind && isExact(link, use));
  if (exact.length >= (awaits ? MOST_WAITING_ORDERS : MOST_ORDERS_OF_A_NUMBER)) return;
  if (
    exact.some((link) => (awaits ? link.order === order.id : cache.order(link.order) === order))
  ) {
    return;
  }
  const { authority } = use.number;
  const issuer = use.role === 'filler' && isBlank(authority) ? use.issuer : undefined;
  cache.write(key, [...links, { order: order.id, authority, scope: use.scope, issuer, awaits }]);
}

/** The orders that have waited for this number, which `order` has. They wait no longer. */
export function takeWaiting(
  cache: LedgerCache,
  use: NumberUse,
  order: OrderState,
): { readonly waiting: OrderState; readonly relation: Relation }[] {
  const key = keyOf(cache, use);
  const links = cache.read<Link[]>(key) ?? [];
  const taken = new Map<Link, { waiting: OrderState; relation: Relation }>();
  for (const link of links) {
    if (link.awaits === undefined || !isSimilar(link, use)) continue;
    const [waiting] = ordersOf(cache, [link], use);
    if (waiting === undefined || waiting === order) continue;
    const isHere = isExact(link, use) || isSamePlace(link, use);
    if (isHere || confirmsPatient(order, waiting.patient)) {
      taken.set(link, { waiting, relation: link.awaits });
    }
  }
  if (taken.size > 0)
    cache.write(
      key,
      links.filter((link) => !taken.has(link)),
    );
  return [...taken.values()];
}
