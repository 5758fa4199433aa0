/** Which MLLP destinations a v2 message goes to. */
import type { Party, Side } from '../ledger/facts.js';
import { matchesParty, senderOf, specificity } from '../pipeline/parties.js';

/**
 * Leads the messages for a party to an MLLP destination. Everything that it states must match.
 * `--placer` is `{ side: 'placer', destination: 'placer' }`.
 */
export interface Route {
  /** The addressee's application (MSH-5): its name or universal id, in any case. */
  readonly application?: string;
  /** The addressee's facility (MSH-6), likewise. */
  readonly facility?: string;
  readonly side?: Side;
  readonly destination: string;
  /** Whether incoming v2 messages go this way, besides those that the bridge writes. */
  readonly forward?: boolean;
  /** The message types that it forwards: `ORM` for any event, or `ORM^O01`. By default, all. */
  readonly types?: readonly string[];
  /** A condition that a message must meet to be forwarded, such as `OBR-24 = RAD`. */
  readonly when?: string;
}

/** Whom a v2 message is for. Either part may be unknown. */
export interface Addressee {
  readonly party?: Party;
  readonly side?: Side;
}

/** The routes of the settings, with the rules for choosing among them. */
export class Routes {
  /** The most specific first. */
  private readonly routes: readonly Route[];
  readonly someForward: boolean;
  readonly allForward: boolean;
  readonly someHaveCondition: boolean;

  constructor(routes: readonly Route[] = []) {
    this.routes = routes.toSorted(
      (a, b) => rankOf(b) - rankOf(a) || Number(isFiltered(a)) - Number(isFiltered(b)),
    );
    this.someForward = routes.some(({ forward }) => forward);
    this.allForward = routes.every(({ forward }) => forward);
    this.someHaveCondition = routes.some(({ when }) => when !== undefined);
  }

  /**
   * The one route for a message that the bridge writes, such as an application reply. A route with
   * `types` or `when` counts only if it names the application, since it may lead to an archive or
   * the like.
   */
  to(addressee: Addressee): Route | undefined {
    return this.routes.find(
      (route) =>
        leadsTo(route, addressee) && (!isFiltered(route) || route.application !== undefined),
    );
  }

  /**
   * The routes that forward a message. Of those that name an addressee, the most specific ones are
   * taken. Those that name none take a copy besides. `passes` tests a route's `types` and `when`.
   */
  forwarding(addressee: Addressee, passes: (route: Route) => boolean): Route[] {
    const matching = this.routes.filter((route) => leadsTo(route, addressee) && passes(route));
    const best = Math.max(...matching.map(rankOf));
    return matching.filter((route) => route.forward && [best, 0].includes(rankOf(route)));
  }

  /** Whether a route names this party by its application or its facility. */
  names(addressee: Addressee): boolean {
    return this.routes.some(
      (route) => (route.application ?? route.facility) !== undefined && leadsTo(route, addressee),
    );
  }
}

function leadsTo(route: Route, { party = senderOf(undefined), side }: Addressee): boolean {
  return (route.side ?? side) === side && matchesParty(route, party);
}

function rankOf(route: Route): number {
  return specificity(route, route.side !== undefined);
}

function isFiltered({ types, when }: Route): boolean {
  return (types ?? when) !== undefined;
}
