/** Where the outbox delivers. Secrets, keys and certificates are values here, not file names. */
import { formatAddress } from '../mllp/socket.js';
import { withoutQuery } from './http.js';
import type { LocalCode } from '../mapping/local-codes.js';
import type { ServerSettings } from './fhir/servers.js';

/** Certificates and keys as PEM text. `cert` with `key` is mutual TLS. */
export interface TlsSettings {
  readonly ca?: string | Buffer;
  readonly cert?: string | Buffer;
  readonly key?: string | Buffer;
  readonly passphrase?: string;
  readonly servername?: string;
}

/** How the bridge logs in to a FHIR server. */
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
    }
  | {
      /** A Google service account, with the values of its key file. */
      readonly type: 'google';
      readonly tokenUrl: string;
      readonly clientId: string;
      readonly privateKey: string;
      readonly keyId: string;
      readonly scope: string;
    };

interface DestinationBase {
  /** Its backlog is stored under this name. */
  readonly name: string;
  /** How long one attempt may wait for its answer; 30 by default. */
  readonly timeoutSeconds?: number;
  /** Present, even if empty, for TLS to an MLLP peer. */
  readonly tls?: TlsSettings;
  /** The `local-codes` of its `mappings`: its own codes, which it is sent for the standard ones. */
  readonly codes?: readonly LocalCode[];
}

/** Tells the outbox to use a server's own records of one type. */
export interface MatchRule {
  readonly type: 'Patient' | 'Practitioner';
  /**
   * The system of the identifier to match by. By default, the first identifier that has a system.
   */
  readonly system?: string;
  /** With no match: `create` the record (the default), or `refuse`, which makes a dead letter. */
  readonly unmatched?: 'create' | 'refuse';
}

/** A FHIR server, which gets every change. */
export interface FhirDestination extends DestinationBase, ServerSettings {
  readonly kind: 'fhir';
  /** The server's base URL. */
  readonly url: string;
  readonly auth?: Credentials;
  readonly match?: readonly MatchRule[];
}

/** A v2 system, which gets the messages that a route leads to it. */
export interface MllpDestination extends DestinationBase {
  readonly kind: 'mllp';
  readonly host: string;
  readonly port: number;
  readonly release?: 1 | 2;
  /**
   * The v2 version of the messages that FHIR writes give; by default, the one the peer last used.
   */
  readonly version?: string;
  /** Their character set, with the same default. */
  readonly charset?: string;
}

/** A system that the settings have the outbox deliver to. */
export type Destination = FhirDestination | MllpDestination;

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
