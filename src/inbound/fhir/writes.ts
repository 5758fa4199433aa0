/** The door for FHIR writes. It commits each with its log record and the messages that it sends. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import { fromJson } from '../../fhir/json.js';
import type { Resource } from '../../fhir/resource.js';
import { rewriteReferences } from '../../ledger/merge.js';
import type { RuleVerdict } from '../../ledger/verdicts.js';
import type { Destination } from '../../outbox/destination.js';
import { NOT_FORWARDED, updateHolds } from '../../outbox/forwarding/forwarder.js';
import { commitOf, type Received } from '../../pipeline/commit.js';
import { nextControlId } from '../../pipeline/control-id.js';
import type { Arrival } from '../../pipeline/receipt.js';
import { distinctProblems, resultOf } from '../../pipeline/result.js';
import { applyScreened, type VerdictSource } from '../../pipeline/screening.js';
import { referenceTo, type Named } from '../../pipeline/workspace.js';
import type { Commit, LogRecord } from '../../store/store.js';
import type { Intake } from '../v2/intake.js';
import { applyWrite, encodeWrite, type AppliedWrite } from './apply.js';
import { Outgoing } from './outgoing.js';
import { targetsOf } from './references.js';
import { resolveEntries, type Resolved } from './resolve.js';
import { FhirUnitOfWork } from './unit-of-work.js';
import { refusal, UNNAMED_AUTHOR, WriteRefusal, type Author } from './write.js';
import type {
  LoggedAuthor,
  WriteContext,
  WriteEntry,
  WriteReceipt,
  WriteRequest,
} from './write.js';

interface WritesOptions extends WriteContext, Pick<VerdictSource, 'screener'> {
  readonly intake: Pick<Intake, 'writer' | 'dispatcher'>;
  readonly destinations: readonly Destination[];
  readonly observe?: (arrival: Arrival) => void;
}

interface SignedRequest extends WriteRequest {
  readonly author: LoggedAuthor;
}

interface Prepared extends Pick<WriteReceipt, 'warnings' | 'unrouted'> {
  readonly commit: Commit;
  readonly results: readonly (Named & { readonly version: number; readonly created: boolean })[];
}

type Attempt = AppliedWrite & { readonly work: FhirUnitOfWork };

/** Takes creates, updates and transactions from the FHIR API. */
export class Writes {
  constructor(private readonly options: WritesOptions) {}

  /**
   * Applies all of a request or none. `read` gives its entries; what it refuses is logged too.
   * @throws WriteRefusal, or Unavailable when the store cannot take it now.
   */
  async write(given: WriteRequest, read: () => readonly WriteEntry[]): Promise<WriteReceipt> {
    const { store, intake } = this.options;
    const now = Date.now();
    const request = { ...given, author: { ...given.author, controlId: nextControlId() } };
    try {
      const entries = read();
      const { plan, messageId = 0 } = await intake.writer.write(
        { keys: keysOf(this.options, entries) },
        () => this.prepare(request, entries, now),
      );
      const { commit, warnings, unrouted } = plan;
      this.observe(commit.message, messageId, unrouted.length > 0);
      const results = await Promise.all(plan.results.map((result) => this.stored(result)));
      return { results, messageId, warnings, unrouted };
    } catch (error) {
      if (!(error instanceof WriteRefusal)) throw error;
      const commit = commitOf(receivedOf(request, now), resultOf({ refusals: error.problems }));
      this.observe(commit.message, Number(await store.commit(commit)), false);
      throw error;
    }
  }

  private async prepare(
    request: SignedRequest,
    entries: readonly WriteEntry[],
    now: number,
  ): Promise<Prepared> {
    const { options } = this;
    const { author } = request;
    let resolved = await resolveEntries(options.store, entries, request.base);
    const attempt = async (
      verdicts: readonly RuleVerdict[],
      created?: ReadonlySet<string>,
    ): Promise<Attempt> => {
      const work = new FhirUnitOfWork(options, author, now, created);
      await work.workspace.load(resolved.names);
      checkVersions(work, entries, resolved.names);
      return { work, ...(await applyWrite(work, resolved.resources, verdicts)) };
    };
    let last = await attempt([], resolved.created);
    const renamed = new Map(
      [...last.work.ledgerIds].filter(([name]) => resolved.created.has(name)),
    );
    if (renamed.size > 0) {
      // The parts of an order get the ids that a v2 message would have given them.
      resolved = withIds(resolved, renamed);
      last = await attempt([]);
    }
    const screened = await applyScreened(options, { source: 'fhir', now }, async (verdicts) => {
      if (verdicts.length > 0) last = await attempt(verdicts);
      return last.applied;
    });

    const { work } = last;
    const { dispatcher } = options.intake;
    const outgoing = new Outgoing(work, dispatcher, options.destinations);
    for (const step of last.outgoingSteps) {
      await outgoing.add(step);
      await letOthersRun();
    }
    const unrouted = distinctProblems(outgoing.unrouted);
    const warnings = distinctProblems(
      [screened.warnings, unrouted, last.warnings, outgoing.warnings].flat(),
    );
    const { applied } = screened;
    const changes = dispatcher.changes(applied, serverNamed(author, options.destinations));
    const released = dispatcher.routes.someForward
      ? await updateHolds(options.store, { applied })
      : NOT_FORWARDED;
    const commit = commitOf(
      receivedOf({ ...request, bytes: encodeWrite(resolved.resources) }, now),
      resultOf({ ...screened, warnings }),
      {
        entries: [...resolved.guards, ...released.entries],
        deliveries: [...changes, ...released.deliveries, ...outgoing.deliveries],
      },
    );
    const versions = new Map(
      applied.resources.map(({ type, id, version }) => [`${type}/${id}`, version]),
    );
    const results = resolved.names.map((name) => {
      const { version, json } = work.workspace.stored(name);
      const created = json === undefined || resolved.created.has(referenceTo(name));
      return { ...name, version: versions.get(referenceTo(name)) ?? version, created };
    });
    return { commit, results, warnings, unrouted };
  }

  private async stored(
    result: Prepared['results'][number],
  ): Promise<WriteReceipt['results'][number]> {
    const { resourceType: type, id, version, created } = result;
    const { json, updatedAt = Date.now() } =
      (await this.options.store.vread(type, id, version)) ?? {};
    const resource =
      json === undefined ? undefined : (fromJson(json, { depth: Infinity }) as Resource);
    return { type, id, version, updatedAt, resource, created };
  }

  private observe(message: LogRecord, messageId: number, unrouted: boolean): void {
    const { outcome, door, source, type, receivedAt } = message;
    // Locations are left out of the bridge's own log, because they may hold an id that the client
    // chose.
    const problems = message.problems.map(({ code }) => ({ code, location: {} }));
    const milliseconds = Date.now() - receivedAt;
    const arrival = { outcome, door, source, type, messageId, milliseconds, problems };
    this.options.observe?.({ ...arrival, unrouted: unrouted || undefined });
  }
}

/**
 * The keys that keep writes in order: those to one resource, or about one order. Sharing a patient
 * or a doctor makes none wait.
 */
function keysOf({ mapper: { roles } }: WriteContext, entries: readonly WriteEntry[]): string[] {
  return entries.flatMap(({ resource, id, ifNoneExist }) => {
    const { resourceType } = resource;
    const requests = targetsOf(resource).filter(
      (each) => roles.is(each, 'order') || roles.is(each, 'test'),
    );
    const own = id ?? ifNoneExist;
    return (own === undefined ? requests : [...requests, { resourceType, id: own }]).map(
      referenceTo,
    );
  });
}

/** The FHIR destination that wrote this, if one gave its own name as Sending-Application. */
function serverNamed(
  { application }: Author,
  destinations: readonly Destination[],
): string | undefined {
  if (application === UNNAMED_AUTHOR.application) return undefined;
  return destinations.find(({ name }) => name.toLowerCase() === application.toLowerCase())?.name;
}

function checkVersions(
  { workspace }: FhirUnitOfWork,
  entries: readonly WriteEntry[],
  names: readonly Named[],
): void {
  for (const [index, name] of names.entries()) {
    const wanted = entries[index]?.ifMatch;
    const { version, json } = workspace.stored(name);
    const isCurrent = (each: string): boolean => each === '*' || each === String(version);
    if (wanted === undefined || (json !== undefined && wanted.some(isCurrent))) continue;
    const found = json === undefined ? 'it does not exist' : `it is at version ${version}`;
    throw refusal('stale', referenceTo(name), `${found}, which is not what the update expects`);
  }
}

/** The write with some resources under other ids. `renamed` maps `Type/id` to the new id. */
function withIds(resolved: Resolved, renamed: ReadonlyMap<string, string>): Resolved {
  const rename = <T extends Named>(name: T): T => ({
    ...name,
    id: renamed.get(referenceTo(name)) ?? name.id,
  });
  const resources = resolved.resources.map((each) => rewriteReferences(rename(each), renamed));
  const references = resources.map(referenceTo);
  if (new Set(references).size < references.length) {
    const twice = references.find((each, index) => references.indexOf(each) < index) ?? '';
    throw refusal('unprocessable', twice, 'two entries of the transaction are both this', 205);
  }
  const created = resolved.names.filter((name) => resolved.created.has(referenceTo(name)));
  return {
    ...resolved,
    resources,
    names: resolved.names.map(rename),
    created: new Set(created.map(rename).map(referenceTo)),
  };
}

function receivedOf(
  { author, peer, interaction, bytes }: SignedRequest,
  receivedAt: number,
): Received {
  const from = { door: 'fhir', source: 'fhir', peer, ...author } as const;
  return { ...from, receivedAt, type: interaction, charset: 'utf-8', bytes };
}
