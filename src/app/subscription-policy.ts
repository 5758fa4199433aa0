/** The settings that bind subscriptions. */
import { Scopes } from '../fhir/scopes.js';
import type { SubscriptionPolicy } from '../outbox/subscriptions/policy.js';
import type { Settings } from './settings.js';

/**
 * The policy that the settings give. It needs no secret, so that `replay` can queue notifications
 * too.
 */
export function subscriptionPolicy({ subscriptions, http }: Settings): SubscriptionPolicy {
  const named = new Map(http.tokens?.map(({ name, scopes }) => [name, new Scopes(scopes)]));
  return {
    allow: subscriptions?.allow ?? [],
    scopesOf({ kind, name }) {
      if (kind === 'token') return named.get(name);
      // A JWT's scopes were checked when it wrote the subscription, which outlives the JWT.
      return kind === 'jwt' && http.issuer === undefined ? undefined : Scopes.ALL;
    },
  };
}
