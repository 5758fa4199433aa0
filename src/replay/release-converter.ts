/** Takes a write through the FHIR API to another release, by way of v2. */
import type { Problem } from '../common/problem.js';
import type { OrderStatus } from '../ledger/facts.js';
import type { OrderState } from '../ledger/state.js';
import type { LoggedMessage } from '../store/store.js';
import { applyWrite, decodeWrite, type AppliedWrite } from '../inbound/fhir/apply.js';
import { compose } from '../inbound/fhir/compose.js';
import { FhirUnitOfWork, keyOf } from '../inbound/fhir/unit-of-work.js';
import { allPartsOf } from '../inbound/fhir/order-parts.js';
import { WriteRefusal } from '../inbound/fhir/write.js';
import { LogReader } from './log-reader.js';
import type { ReplayOptions } from './options.js';
import { rerun, scratchCommit } from './rerun.js';
import { WriteBehind } from './write-behind.js';

/** A FHIR write as v2 messages, with what they do not carry. */
export interface ConvertedWrite {
  /** The last message about an order has `status`: the one in which the write left that order. */
  readonly messages: { readonly text: string; readonly status?: OrderStatus }[];
  readonly losses: Problem[];
  readonly failure?: string;
}

/**
 * Converts logged FHIR writes to v2. A write's meaning depends on its order's state at the time, so
 * the log is replayed in the old release as far as each write.
 */
export class ReleaseConverter {
  private readonly log: LogReader;
  private readonly writer: WriteBehind;

  /** The mapper is of the old release. */
  constructor(private readonly options: ReplayOptions) {
    this.log = new LogReader(options.store);
    this.writer = new WriteBehind(options.scratch);
  }

  async translate(write: LoggedMessage): Promise<ConvertedWrite> {
    const { options, writer } = this;
    for await (const logged of this.log.upTo(write.id - 1)) {
      const applied = (await rerun(logged, writer.view, options))?.applied;
      if (applied) await writer.commit(scratchCommit(logged, applied));
    }
    await writer.flush();
    const work = new FhirUnitOfWork(
      { store: options.scratch, mapper: options.mapper },
      write,
      write.receivedAt,
    );
    try {
      return await asV2(work, await applyWrite(work, decodeWrite(write.bytes), write.ruleVerdicts));
    } catch (error) {
      if (!(error instanceof WriteRefusal)) throw error;
      return { messages: [], losses: [], failure: error.message };
    }
  }
}

async function asV2(
  work: FhirUnitOfWork,
  { outgoingSteps, applied }: AppliedWrite,
): Promise<ConvertedWrite> {
  const { messages, losses }: ConvertedWrite = { messages: [], losses: [] };
  const statuses = new Map(applied.orders.map(({ id, status }) => [id, status]));
  for (const [index, each] of outgoingSteps.entries()) {
    const { orderId } = each;
    const state = (await work.order(orderId)) as OrderState;
    const written = await compose(work, each, state, { now: work.now });
    const isLast = outgoingSteps[index + 1]?.orderId !== orderId;
    const status = isLast ? statuses.get(orderId) : undefined;
    for (const { text } of written.messages) {
      messages.push({ text, status: text === written.messages.at(-1)?.text ? status : undefined });
    }
    losses.push(...written.warnings);
  }
  const sent = await work.withLinked(outgoingSteps.flatMap(({ parts }) => allPartsOf(parts)));
  const carried = new Set(sent.map(keyOf));
  for (const element of work.written.keys()) {
    if (carried.has(element)) continue;
    const reason = 'it made no order, response or result, so no v2 message carries it';
    losses.push({ code: 207, reason, location: { element } });
  }
  return { messages, losses };
}
