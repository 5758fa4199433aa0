/** The settings as a program gives them. The config file and the flags use the same names. */
import type { MatchRule } from '../outbox/destination.js';
import type { ServerSettings } from '../outbox/fhir/servers.js';
import type { Route } from '../outbox/routes.js';
import type { SenderRule } from '../inbound/v2/senders.js';
import type { Limits } from '../common/limits.js';
import type { Release } from '../fhir/resource.js';

/** Where to find a secret. Only a program may give the text itself. */
export type Secret = string | { readonly env: string } | { readonly file: string };

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** TLS towards a server or a peer. `cert`, `key` and `ca` are paths of PEM files. */
export interface ClientTlsOptions {
  readonly cert?: string;
  readonly key?: string;
  readonly passphrase?: Secret;
  /** The authorities that the other end's certificate must come from. */
  readonly ca?: string;
  /** The name in the server's certificate, where it is not the host's. */
  readonly servername?: string;
}

/** TLS on a listener. With `ca`, every client must show a certificate. */
export interface ServerTlsOptions extends Omit<ClientTlsOptions, 'servername'> {
  readonly cert: string;
  readonly key: string;
}

/** One MLLP listener. */
export interface ListenerOptions {
  /** Names it in the log and in `senders`. */
  readonly name: string;
  readonly host?: string;
  readonly port: number;
  /** The MLLP release; 1 by default. */
  readonly release?: 1 | 2;
  /** The addresses and CIDR ranges that may connect; by default, any. */
  readonly allow?: readonly string[];
  readonly tls?: ServerTlsOptions;
}

/** A bearer token that allows only its scopes. The audit log records its name. */
export interface TokenOptions {
  readonly name: string;
  readonly token: Secret;
  /** Such as `system/Observation.rs` or `orderbridge/console.read`. */
  readonly scopes: readonly string[];
}

/** An authorization server whose JWTs are accepted. */
export interface IssuerOptions {
  /** The exact `iss` of its tokens. */
  readonly url: string;
  /** What a token's `aud` must include; by default `/fhir` under `publicUrl`. */
  readonly audience?: string;
  /** The URL of its public keys, or a file of them; by default found from `url`. */
  readonly jwks?: string | { readonly file: string };
}

/** The settings under `http`. */
export interface HttpOptions {
  /** Where HTTP listens, if not on `host`. */
  readonly host?: string;
  /** By default, the environment's ORDERBRIDGE_TOKEN. It allows everything. */
  readonly token?: Secret;
  readonly tokens?: readonly TokenOptions[];
  readonly issuer?: string | IssuerOptions;
  /** The origins of other sites' pages that may call the API, such as `https://app.example.org`. */
  readonly corsOrigins?: readonly string[];
  readonly tls?: ServerTlsOptions;
  /** The address that clients use, where a proxy stands in front. */
  readonly publicUrl?: string;
}

/** A drop folder. The other folders are subfolders of `folder` by default. */
export interface DropOptions {
  readonly folder: string;
  readonly done?: string;
  readonly failed?: string;
  readonly replies?: string;
  readonly bundles?: string;
  /** How long a file must stay unchanged to count as whole. */
  readonly settleSeconds?: number;
}

/** How the bridge logs in to a FHIR server. */
export type AuthOptions =
  | { readonly type: 'bearer'; readonly token: Secret }
  | { readonly type: 'basic'; readonly username: string; readonly password: Secret }
  | {
      readonly type: 'oauth2';
      readonly tokenUrl: string;
      readonly clientId: string;
      readonly clientSecret: Secret;
      readonly scope?: string;
    }
  | {
      readonly type: 'smart';
      readonly tokenUrl?: string;
      readonly clientId: string;
      readonly privateKey: Secret;
      readonly keyId: string;
      readonly scope?: string;
    }
  /** `serviceAccount` is the JSON key file that Google issues. */
  | { readonly type: 'google'; readonly serviceAccount: Secret; readonly scope?: string };

/** A FHIR server, which has a `url`, or an MLLP peer, which has an `address`. */
export interface DestinationOptions extends ServerSettings {
  /** Its backlog is stored under this name. */
  readonly name: string;
  readonly url?: string;
  readonly auth?: AuthOptions;
  /** The types of which a FHIR server's own records are used, and never overwritten. */
  readonly match?: readonly (MatchRule | MatchRule['type'])[];
  /** Folders whose table `local-codes` lists the destination's own codes. */
  readonly mappings?: readonly string[];
  /** `HOST:PORT` */
  readonly address?: string;
  readonly release?: 1 | 2;
  /**
   * The v2 version of the messages that FHIR writes give; by default, the one the peer last used.
   */
  readonly version?: string;
  /** Their character set, with the same default. */
  readonly charset?: string;
  /** `true` trusts the system's authorities. */
  readonly tls?: boolean | ClientTlsOptions;
  readonly timeoutSeconds?: number;
}

/** All the settings of a bridge. */
export interface BridgeOptions {
  /** A YAML file of these settings. What is given here overrides it. */
  readonly config?: string;
  /** By default the store's release, or DSTU2 for a new store. */
  readonly fhir?: Release;
  /** Folders of a site's own tables, laid over the shipped ones in order. */
  readonly mappings?: string | readonly string[];
  /** An overlay that ships, and lies under the site's tables. */
  readonly profile?: 'us-core';
  /** The URL under which the bridge's own extensions and code systems are named. */
  readonly canonicalBase?: string;
  /** Folders of order sets, decision support modules and measures. */
  readonly modules?: string | readonly string[];
  /** How long a rule may take over one order. 2 by default. */
  readonly ruleSeconds?: number;
  /** `P` refuses messages whose MSH-11 says that they are tests. */
  readonly processingId?: 'P';
  readonly timezone?: string;
  readonly charset?: string;
  readonly host?: string;
  /** The port of the listener named `mllp`. 0 takes any free port. */
  readonly mllpPort?: number;
  readonly httpPort?: number;
  /** The folder of the embedded store. */
  readonly data?: string;
  /** A PostgreSQL URL, in place of `data`. */
  readonly database?: Secret;
  readonly drop?: string | DropOptions | readonly (string | DropOptions)[];
  /** The base URL of a FHIR server that gets every change. */
  readonly fhirTarget?: string;
  /** The `HOST:PORT` that gets what is meant for placers. */
  readonly placer?: string;
  readonly filler?: string;
  /** Passes incoming v2 messages on, by every route that does not say `forward: false`. */
  readonly forward?: boolean;
  readonly listeners?: readonly ListenerOptions[];
  readonly http?: HttpOptions;
  readonly senders?: readonly SenderRule[];
  readonly destinations?: readonly DestinationOptions[];
  readonly routes?: readonly Route[];
  /**
   * `allow` lists the URL prefixes that a rest-hook may have. With none, a Subscription is refused.
   */
  readonly subscriptions?: { readonly allow?: readonly string[] };
  readonly limits?: Partial<Limits>;
  /** Messages older than this are pruned from the log. By default none is. */
  readonly retention?: { readonly days: number };
  readonly logLevel?: LogLevel;
}
