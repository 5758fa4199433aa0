/** Where the outbox delivers. Secrets, keys and certificates are values here, not file names. */
import { formatAddress } from '../mllp/socket.js';
import { withoutQuery } from './http.js';
import type { Side } from '../ledger/facts.js';

/** PEM text. `cert` with `key` is mutual TLS. */
export interface TlsSettings {
  readonly ca?: string | Buffer;
  readonly cert?: string | Buffer;
  readonly key?: string | Buffer;
  readonly passphrase?: string;
  readonly servername?: string;
}

export type Credentials =
  | { readonly type: 'bearer'; readonly token: string }
  | { readonly type: 'basic'; readonly username: string; readonly password: string }
  | {
      /** OAuth2 client credentials. */
      readonly type: 'oauth2';
      readonly tokenUrl: string;
      readonly clientId: string;
      readonly clientSecret: string;
      readonly scope?: string;
    }
  | {
      /** SMART Backend Services. */
      readonly type: 'smart';
      /** Found through `.well-known/smart-configuration` when absent. */
      readonly tokenUrl?: string;
      readonly clientId: string;
      /** PEM: an RSA key signs with RS384, a P-384 key with ES384. */
      readonly privateKey: string | Buffer;
      readonly keyId: string;
      readonly scope?: string;
    };

interface Named {
  /** Its backlog is stored under this name. */
  readonly name: string;
  /** How long one attempt may wait for its answer; 30 by default. */
  readonly timeoutSeconds?: number;
  /** Present, even if empty, for TLS to an MLLP peer. */
  readonly tls?: TlsSettings;
}

/** Gets every change, as a transaction. */
export interface FhirDestination extends Named {
  readonly kind: 'fhir';
  /** The server's base URL. */
  readonly url: string;
  readonly auth?: Credentials;
}

/** Gets the v2 messages that a route leads to it. */
export interface MllpDestination extends Named {
  readonly kind: 'mllp';
  readonly host: string;
  readonly port: number;
  readonly release?: 1 | 2;
  /** The v2 version of the messages that FHIR writes give; by default, the one the peer last used. */
  readonly version?: string;
  /** Their character set, with the same default. */
  readonly charset?: string;
}

export type Destination = FhirDestination | MllpDestination;

/**
 * Leads the messages for a party to an MLLP destination. Every condition that is given must hold,
 * and the route with the most wins. `--placer` is `{ side: 'placer', destination: 'placer' }`.
 */
export interface Route {
  /** The party's application (MSH-5 of what we send): its name or universal id, in any case. */
  readonly application?: string;
  readonly facility?: string;
  readonly side?: Side;
  readonly destination: string;
}

/** One attempt, for logs and metrics. It holds no patient data. */
export interface Attempt {
  readonly destination: string;
  readonly deliveryId?: number;
  readonly result: 'delivered' | 'failed' | 'refused';
  /** In our own words, such as `HTTP 503` or `ECONNREFUSED`; never the peer's text. */
  readonly cause?: string;
  readonly milliseconds: number;
}

/** How a destination is doing, for the console and the metrics. It holds no patient data. */
export interface DestinationStatus {
  readonly name: string;
  readonly kind: Destination['kind'] | 'subscription';
  /** The URL, or `host:port`. */
  readonly address: string;
  /**
   * As this node last found it. It is `idle` before the first attempt, and `failing` while it
   * answers, but with an error for every new delivery.
   */
  readonly state: 'idle' | 'up' | 'failing' | 'down';
  /** Why it is down or failing, and since when. */
  readonly cause?: string;
  readonly downSince?: number;
  readonly lastDeliveredAt?: number;
  readonly backlog: number;
  /** When the oldest waiting delivery was queued. */
  readonly oldestAt?: number;
  readonly deadLetters: number;
  /** How many of the backlog failed their last attempt, and how many of those are stuck. */
  readonly failing: number;
  readonly stuck: number;
}

/** A destination's address as it may be shown: a URL's query may hold a key, and is left out. */
export function addressOf(destination: Destination): string {
  return destination.kind === 'fhir'
    ? withoutQuery(destination.url)
    : formatAddress(destination.host, destination.port);
}
