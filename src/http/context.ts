import { TLSSocket } from 'node:tls';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Intake } from '../inbound/v2/intake.js';
import type { Writes } from '../inbound/fhir/writes.js';
import type { InputBudget } from '../common/input-budget.js';
import type { Limits } from '../common/limits.js';
import type { ConsoleContext } from '../console/api/context.js';
import type { Resource } from '../fhir/resource.js';
import { formatAddress } from '../mllp/socket.js';
import type { Subscriptions } from '../outbox/subscriptions/subscriptions.js';
import { withPatients } from '../pipeline/audit-subjects.js';
import type { Store } from '../store/store.js';
import { ownUrl } from './access.js';

/** What every route may use. */
export interface HttpContext {
  readonly store: Store;
  readonly intake: Intake;
  readonly writes: Writes;
  /** The resource types that the site's and the senders' tables make. */
  readonly tableTypes: readonly string[];
  readonly subscriptions: Subscriptions;
  readonly limits: Limits;
  readonly inputBudget: InputBudget;
  readonly console: ConsoleContext;
  readonly metrics: { readonly contentType: string; scrape(): Promise<string> };
  readonly modules?: ModulesApi;
  /** The address that clients use, where a proxy stands in front. */
  readonly publicUrl?: string;
}

/** What loaded modules add to the FHIR API. */
export interface ModulesApi {
  readonly routes: readonly Routes[];
  /** A capability statement, with their types and operations added. */
  declare(statement: Resource): Resource;
}

/** A file of routes. Each gets a Fastify scope of its own, for its hooks and body parsers. */
export type Routes = (app: FastifyInstance, context: HttpContext) => void;

/** What the links in an answer start with. It has no closing slash. */
export function rootUrl({ publicUrl }: HttpContext, request: FastifyRequest): string {
  return publicUrl?.replace(/\/+$/, '') ?? ownUrl(request).origin;
}

/** The client's `address:port`, as the message log has it. */
export function peerOf({ ip, socket }: FastifyRequest): string {
  return formatAddress(ip, socket.remotePort ?? 0);
}

/**
 * Records that a request saw or changed something. Await it before patient data is sent: what
 * cannot be audited is not shown.
 * @param subjects The ids of the orders and patients concerned. Each order's patient is added.
 */
export async function audit(
  { store }: HttpContext,
  request: FastifyRequest,
  action: string,
  target: string,
  subjects: readonly string[] = [],
): Promise<void> {
  const event = { at: Date.now(), actor: actorOf(request), action, target };
  await store.audit.append({ ...event, subjects: await withPatients(store, subjects) });
}

/** `lab-app at 10.0.0.7`: the token's name, the certificate's subject and the address. */
function actorOf({ socket, ip, principal }: FastifyRequest): string {
  const subject =
    socket instanceof TLSSocket ? socket.getPeerX509Certificate()?.subject : undefined;
  return [principal.name, subject?.replaceAll('\n', ', '), ip].filter(Boolean).join(' at ');
}
