/** The shape of the settings. Nothing here touches a file, a secret or the network. */
import { z } from 'zod';
import type { SenderRule } from '../inbound/v2/senders.js';
import { RELEASES } from '../fhir/resource.js';
import { BRIDGE_SCOPES, expandScope } from '../fhir/scopes.js';
import { V2_VERSIONS } from '../mapping/to-v2/versions.js';
import { parseMessageCondition } from '../mapping/message-condition.js';
import { SERVER_NAMES } from '../outbox/fhir/servers.js';
import { BridgeError } from '../common/problem.js';
import { allowList } from '../mllp/allow.js';
import { findCharset } from '../v2/charset.js';
import { PROFILE_NAMES } from '../mapping/profiles.js';
import { isCanonicalBase } from '../mapping/tables/canonical-base.js';
import { isTimeZone } from '../v2/time.js';
import { parseAddress } from './address.js';
import {
  LOG_LEVELS,
  type AuthOptions,
  type BridgeOptions,
  type DestinationOptions,
  type DropOptions,
  type Secret,
  type ServerTlsOptions,
} from './options.js';
import * as is from './values.js';

/** The settings of one source, with every path absolute and every list a list. */
export interface GivenSettings extends Omit<
  BridgeOptions,
  'config' | 'mappings' | 'modules' | 'drop'
> {
  readonly mappings?: readonly string[];
  readonly modules?: readonly string[];
  readonly drop?: readonly DropOptions[];
}

/** Where settings come from: a config file, or flags or a program. */
export interface SettingsSource {
  /** What relative paths start from. */
  readonly folder: string;
  /**
   * Whether the source is a config file. One gets copied and committed, so it may hold no secret.
   */
  readonly isFile: boolean;
}

const timezone = is.textThat(isTimeZone, 'a time zone such as Europe/Berlin or +05:30');
const charset = is.textThat(
  (name) => findCharset(name) !== undefined,
  'a known character set such as UTF-8, 8859/1 or windows-1252',
);
const canonicalBase = is.textThat(
  isCanonicalBase,
  'a plain http or https URL, such as https://fhir.example.org',
);
const address = is.textThat((text) => parseAddress(text) !== undefined, 'HOST:PORT');
const host = is.textThat((text) => /^[\w.:%-]+$/.test(text), 'a host name or an IP address');
const range = is.textThat(
  is.acceptedBy((entry) => allowList([entry])),
  'an IP address or a range such as 10.1.0.0/16',
);
const name = is.textThat(
  (text) => /^[\w.-]{1,64}$/.test(text),
  'a name of up to 64 letters, digits, dots, dashes and underscores',
);
const origin = is.textThat(
  (text) => /^https?:\/\/[^/?#@*]+\/?$/.test(text) && URL.canParse(text),
  'an origin with no path, such as https://app.example.org',
);
const scope = is.textThat(
  (text) => expandScope(text).length > 0,
  `a scope such as system/Observation.rs or system/*.read, or one of ${BRIDGE_SCOPES.join(', ')}`,
);
/** A list, or one text with spaces, as OAuth writes scopes. */
const scopes = z.preprocess(
  (value) => (typeof value === 'string' ? value.trim().split(/\s+/) : value),
  z.array(scope, { error: 'needs a list of scopes' }),
);
const side = is.oneOf(['placer', 'filler']);
const mllpRelease = is.oneOf([1, 2]);

const messageType = is.textThat(
  (text) => /^[A-Z][A-Z0-9]{2}(\^[A-Z0-9]{3})?$/i.test(text),
  'a message type such as ORM or ORM^O01; write several as [ORM, OML]',
);
const condition = is.text.superRefine((text, context) => {
  try {
    parseMessageCondition(text);
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    context.addIssue({ code: 'custom', message: error.reason });
  }
});

const sender = (path: z.ZodType<string>): z.ZodType<SenderRule> =>
  is.optionals({
    application: is.text,
    facility: is.text,
    listener: name,
    charset,
    timezone,
    side,
    authority: is.text,
    results: is.oneOf(['auto', 'snapshot', 'incremental']),
    reply: is.oneOf(['family', 'ack']),
    bothReplies: is.flag,
    alwaysReply: is.flag,
    otherTypes: is.oneOf(['refuse', 'log']),
    adt: is.flag,
    processingId: is.oneOf(['P']),
    mdm: is.flag,
    ignoreSequence: is.flag,
    ignoreContinuation: is.flag,
    mappings: is.listOf(path),
    ignore: is.listOf(condition),
  } satisfies Record<keyof SenderRule, z.ZodType>);

const route = is.section({
  application: is.text.optional(),
  facility: is.text.optional(),
  side: side.optional(),
  destination: name,
  forward: is.flag.optional(),
  types: is.listOf(messageType).optional(),
  when: condition.optional(),
});

const matchedType = is.oneOf(['Patient', 'Practitioner']);
const match = is.textOr(
  matchedType,
  is.section({
    type: matchedType,
    system: is.textThat((text) => URL.canParse(text), 'a URI such as urn:oid:1.2.3').optional(),
    unmatched: is.oneOf(['create', 'refuse']).optional(),
  }),
);

const limits = is.optionals({
  messageBytes: is.size,
  inputBytes: is.size,
  segments: is.count,
  elements: is.count,
  depth: is.count,
  connections: is.count,
  frameSeconds: is.seconds,
});

/** The schema that checks the settings of one source, and makes their paths absolute. */
export function settingsSchema(source: SettingsSource): z.ZodType<GivenSettings> {
  const path = is.pathFrom(source.folder);
  return is.optionals({
    fhir: is.oneOf(RELEASES),
    profile: is.oneOf(PROFILE_NAMES),
    canonicalBase,
    mappings: is.listOf(path),
    modules: is.listOf(path),
    ruleSeconds: is.seconds,
    processingId: is.oneOf(['P']),
    timezone,
    charset,
    host,
    mllpPort: is.port,
    httpPort: is.port,
    data: path,
    database: is.textOr(databaseUrl(source), secret(source)),
    drop: is.listOf(drop(path)),
    fhirTarget: is.httpUrl,
    placer: address,
    filler: address,
    forward: is.flag,
    listeners: is.listOf(
      is.section({
        name,
        host: host.optional(),
        port: is.port,
        release: mllpRelease.optional(),
        allow: is.listOf(range).optional(),
        tls: serverTls(source).optional(),
      }),
    ),
    http: is.optionals({
      host,
      token: secret(source),
      tokens: is.listOf(is.section({ name, token: secret(source), scopes })),
      issuer: is.textOr(
        is.httpUrl,
        is.section({
          url: is.httpUrl,
          audience: is.text.optional(),
          jwks: is.textOr(is.httpUrl, is.section({ file: path })).optional(),
        }),
      ),
      corsOrigins: is.listOf(origin),
      tls: serverTls(source),
      publicUrl: is.httpUrl,
    }),
    senders: is.listOf(sender(path)),
    destinations: is.listOf(destination(source)),
    routes: is.listOf(route),
    subscriptions: is.optionals({ allow: is.listOf(is.httpUrl) }),
    limits,
    retention: is.section({ days: is.count }),
    logLevel: is.oneOf(LOG_LEVELS),
  });
}

function secret(source: SettingsSource): z.ZodType<Secret> {
  const error = 'write a secret as { env: VARIABLE } or { file: PATH }';
  const place = is
    .optionals({ env: is.text, file: is.pathFrom(source.folder) })
    .refine(({ env, file }) => (env === undefined) !== (file === undefined), { error });
  const itself = source.isFile ? z.never({ error }) : is.text;
  return is.textOr(itself, place) as z.ZodType<Secret>;
}

function databaseUrl({ isFile }: SettingsSource): z.ZodType<string> {
  const holdsPassword = (url: string): boolean => /^[^/]*\/\/[^/:]*:.*@|[?&]password=/.test(url);
  return is.text
    .refine((url) => /^postgres(ql)?:\/\//.test(url), {
      error: 'expected a URL such as postgres://user@host/orderbridge',
    })
    .refine((url) => !(isFile && holdsPassword(url)), {
      error: 'a URL with a password is a secret: write { env: VARIABLE } or { file: PATH }',
    });
}

function drop(path: z.ZodType<string>): z.ZodType<DropOptions> {
  return is.textOr(
    path.transform((folder) => ({ folder })),
    is.section({
      folder: path,
      done: path.optional(),
      failed: path.optional(),
      replies: path.optional(),
      bundles: path.optional(),
      settleSeconds: is.seconds.optional(),
    }),
  );
}

function serverTls(source: SettingsSource): z.ZodType<ServerTlsOptions> {
  const path = is.pathFrom(source.folder);
  return is.section({
    cert: path,
    key: path,
    passphrase: secret(source).optional(),
    ca: path.optional(),
  });
}

function destination(source: SettingsSource): z.ZodType<DestinationOptions> {
  const path = is.pathFrom(source.folder);
  const tls = { cert: path, key: path, passphrase: secret(source), ca: path, servername: host };
  return is.section({
    name,
    url: is.httpUrl.optional(),
    auth: auth(source).optional(),
    server: is.oneOf(SERVER_NAMES).optional(),
    bundleType: is.oneOf(['transaction', 'batch']).optional(),
    bundleEntries: is.count.optional(),
    match: is.listOf(match).optional(),
    mappings: is.listOf(path).optional(),
    address: address.optional(),
    release: mllpRelease.optional(),
    version: is.oneOf(V2_VERSIONS).optional(),
    charset: charset.optional(),
    tls: is.textOr(is.flag, is.optionals(tls)).optional(),
    timeoutSeconds: is.seconds.optional(),
  });
}

function auth(source: SettingsSource): z.ZodType<AuthOptions> {
  const hidden = secret(source);
  const client = { clientId: is.text, scope: is.text.optional() };
  return z.discriminatedUnion(
    'type',
    [
      is.section({ type: z.literal('bearer'), token: hidden }),
      is.section({ type: z.literal('basic'), username: is.text, password: hidden }),
      is.section({
        type: z.literal('oauth2'),
        tokenUrl: is.httpUrl,
        clientSecret: hidden,
        ...client,
      }),
      is.section({
        type: z.literal('smart'),
        tokenUrl: is.httpUrl.optional(),
        privateKey: hidden,
        keyId: is.text,
        ...client,
      }),
      is.section({ type: z.literal('google'), serviceAccount: hidden, scope: client.scope }),
    ],
    { error: 'expected a type: bearer, basic, oauth2, smart or google' },
  );
}
