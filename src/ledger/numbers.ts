/**
 * From an order number to its orders. One entry serves a number's value in every scope, so a
 * single row finds both the exact match and one whose facility is spelt differently.
 */
import type { LedgerCache } from './cache.js';
import type { Authority, Identifier, PatientFacts, Side } from './facts.js';
import { compatibleAuthority, isBlank, sameAuthority } from './parties.js';
import { allowsPatient, confirmsPatient } from './patients.js';
import type { OrderState } from './state.js';

/** A laboratory may give one number to all the orders of a specimen, but not to this many. */
const MOST_ORDERS_OF_A_NUMBER = 32;

/** A number, and where it was used. */
export interface NumberUse {
  readonly role: Side;
  readonly number: Identifier;
  readonly scope: Authority;
  /** The filler's facility. Two laboratories' numbers with no authority differ only in this. */
  readonly issuer: Authority;
}

interface Link {
  readonly order: string;
  readonly authority: Authority;
  readonly scope: Authority;
  readonly issuer?: Authority;
}

function keyOf(cache: LedgerCache, { role, number }: NumberUse): string {
  return cache.key(role === 'placer' ? 'n' : 'f', number.value);
}

function linksOf(cache: LedgerCache, use: NumberUse): Link[] {
  return cache.read<Link[]>(keyOf(cache, use)) ?? [];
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

function ordersOf(cache: LedgerCache, links: readonly Link[]): OrderState[] {
  return [...new Set(links.flatMap((link) => cache.order(link.order) ?? []))];
}

/** The orders that have this very number. */
export function exactOrders(cache: LedgerCache, use: NumberUse): OrderState[] {
  return ordersOf(
    cache,
    linksOf(cache, use).filter((link) => isExact(link, use)),
  );
}

/** The orders whose number differs from this one only in what was left out or is local. */
export function similarOrders(cache: LedgerCache, use: NumberUse): OrderState[] {
  return ordersOf(
    cache,
    linksOf(cache, use).filter((link) => compatibleAuthority(link.authority, use.number.authority)),
  );
}

/** The orders that have this number, else those of the similar ones that the patient confirms. */
export function findOrders(
  cache: LedgerCache,
  use: NumberUse,
  patient: PatientFacts | undefined,
): OrderState[] {
  const links = linksOf(cache, use);
  const exact = links.filter((link) => isExact(link, use));
  if (exact.length > 0) return ordersOf(cache, exact);
  const similar = links.filter((link) => compatibleAuthority(link.authority, use.number.authority));
  // An answer often leaves out the number's authority, and the patient too.
  const nearby = similar.filter((link) => isSamePlace(link, use));
  const here = ordersOf(cache, nearby).filter((order) => allowsPatient(order, patient));
  if (here.length > 0 || patient === undefined) return here;
  return ordersOf(cache, similar).filter((order) => confirmsPatient(order, patient));
}

export function linkNumber(cache: LedgerCache, use: NumberUse, order: OrderState): void {
  const key = keyOf(cache, use);
  const links = cache.read<Link[]>(key) ?? [];
  const exact = links.filter((link) => isExact(link, use));
  if (exact.length >= MOST_ORDERS_OF_A_NUMBER) return;
  if (exact.some((link) => cache.order(link.order) === order)) return;
  const { authority } = use.number;
  const issuer = use.role === 'filler' && isBlank(authority) ? use.issuer : undefined;
  cache.write(key, [...links, { order: order.id, authority, scope: use.scope, issuer }]);
}
