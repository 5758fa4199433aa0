/** What the settings let a subscription do. It is checked at creation and again at each sending. */
import type { Scopes } from '../../fhir/scopes.js';
import type { Owner, SubscriptionRecord } from './record.js';

/** Where notifications may go, and for whom. */
export interface SubscriptionPolicy {
  /** The URL prefixes that an endpoint may have. With none, there are no subscriptions. */
  readonly allow: readonly string[];
  /** The most that an owner may do today, or undefined if its token is no longer accepted. */
  scopesOf(owner: Owner): Scopes | undefined;
}

/**
 * Whether a URL lies under one of the prefixes. Both are parsed, so a prefix
 * `https://app.example.org/hook` allows neither `app.example.org.evil.example` nor
 * `/hook/../admin`.
 */
export function isAllowedEndpoint(endpoint: string, allow: readonly string[]): boolean {
  if (!URL.canParse(endpoint)) return false;
  const { origin, pathname, username, password } = new URL(endpoint);
  // Some servers decode a slash, or drop a `;parameter`, before they resolve the dots.
  if (username + password !== '' || /%2f|%5c|%2e|%25|\.;/i.test(pathname)) return false;
  return allow.some((text) => {
    const prefix = new URL(text);
    const folder = prefix.pathname.replace(/\/?$/, '/');
    return origin === prefix.origin && `${pathname}/`.startsWith(folder);
  });
}

/** Why a subscription may not be notified under today's settings, if it may not. */
export function reasonToSuspend(
  { owner, scopes, channel }: SubscriptionRecord,
  policy: SubscriptionPolicy,
): string | undefined {
  if (!isAllowedEndpoint(channel.endpoint, policy.allow)) {
    return 'the endpoint is not under any URL in subscriptions.allow';
  }
  const granted = policy.scopesOf(owner);
  if (granted === undefined) return 'the token that created it is no longer accepted';
  const lacking = scopes.find((scope) => !granted.has(scope));
  return lacking && `the token that created it no longer has the scope ${lacking}`;
}
