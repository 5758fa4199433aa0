/**
 * Keeps the fragments of a message until the last one comes. Each fragment's bytes are in the
 * message log. An entry under its pointer lists the fragments so far, so that the continuation
 * finds them after a restart or on another node.
 */
import { digest } from '../../common/digest.js';
import { DEFAULT_LIMITS } from '../../common/limits.js';
import { BridgeError, quote } from '../../common/problem.js';
import type { Entry, LoggedMessage, MessageSummary, Store } from '../../store/store.js';
import { fragmentIdentity, missingEnd } from '../../v2/continuation.js';
import { concatenate } from '../../v2/fragments.js';
import type { Message } from '../../v2/message.js';
import { isNarrowPipes } from '../../v2/parse.js';
import { tooLarge } from '../../v2/refusals.js';
import { examine, type Examiner, type Inbound } from './inbound.js';

/** What the store holds under one pointer. */
interface Chain {
  /** The log keys of the fragments so far. Empty if two messages used the pointer at once. */
  readonly parts: readonly string[];
  readonly bytes: number;
  /** The log key of the fragment that used the pointer up. Only its resend may use it again. */
  readonly continuedBy?: string;
}

/** Whether a logged message is a fragment that waits, or waited, for its continuation. */
export function isWaitingFragment(logged: Pick<MessageSummary, 'outcome' | 'problems'>): boolean {
  return logged.outcome === 'flagged' && logged.problems[0]?.location.segment === 'DSC';
}

/** The key of the entry for a pointer. */
export function chainKey(message: Message, pointer: string): string {
  return `fragments:${digest(20, ...fragmentIdentity(message, pointer))}`;
}

/**
 * Links a fragment to those before it. The last fragment comes back as the whole message, and any
 * other as one to be logged only. Calls for one sender must not overlap.
 * @throws Unavailable
 */
export async function linkFragment(
  context: Examiner & { readonly store: Store },
  inbound: Inbound,
): Promise<Inbound> {
  const { message, copyKey, links } = inbound;
  if (message === undefined || copyKey === undefined || links === undefined) return inbound;
  const { previous, next } = links;
  const chains = await Chains.load(context.store, message, [previous, next]);
  const only = (content: Partial<Inbound>): Inbound => ({
    ...inbound,
    ...{ reading: undefined, refusal: undefined, flag: undefined },
    ...content,
    continuation: { entries: chains.changes(), arrived: message, joinedIds: [] },
  });

  let before = chains.get(previous);
  // A resend of a fragment that is already waiting changes nothing.
  if (next !== undefined && isOpen(chains.get(next)) && chains.get(next)?.parts.includes(copyKey)) {
    return only({ flag: missingEnd(next) });
  }
  if (before?.continuedBy !== undefined && before.continuedBy !== copyKey) before = undefined;
  if (previous === undefined || before === undefined) {
    if (inbound.refusal !== undefined || next === undefined) return inbound;
  } else {
    chains.set(previous, { ...before, continuedBy: copyKey });
    if (before.parts.length === 0) return only({ refusal: ambiguous(previous) });
  }

  const bytes = (before?.bytes ?? 0) + inbound.bytes.length;
  const limit = context.limits?.messageBytes ?? DEFAULT_LIMITS.messageBytes;
  if (bytes > limit) return only({ refusal: tooLarge(limit) });
  const earlierKeys = before?.parts ?? [];
  if (next !== undefined) {
    chains.set(next, { parts: isOpen(chains.get(next)) ? [] : [...earlierKeys, copyKey], bytes });
    return only({ flag: missingEnd(next) });
  }

  const found = await Promise.all(earlierKeys.map((key) => context.store.messageByKey(key)));
  const earlier = found.filter((logged) => logged !== undefined);
  // A fragment that an operator dismissed may since have been pruned from the log.
  if (earlier.length < found.length) return inbound;
  const joinedIds = earlier.map(({ id }) => id);
  return {
    ...joined(earlier, inbound, context),
    sequence: inbound.sequence,
    continuation: { entries: chains.changes(), arrived: message, joinedIds },
  };
}

function joined(earlier: readonly LoggedMessage[], last: Inbound, examiner: Examiner): Inbound {
  const bytes = concatenate([...earlier, { bytes: last.bytes, charset: last.message?.charset }]);
  const charset = isNarrowPipes(last.bytes) ? last.origin.charset : 'utf-8';
  return examine(bytes, { ...last.origin, charset }, examiner);
}

function isOpen(chain: Chain | undefined): boolean {
  return chain !== undefined && chain.continuedBy === undefined;
}

function ambiguous(pointer: string): BridgeError {
  const reason = `two unfinished messages end with DSC-1 ${quote(pointer)}, so this could continue either; send the message again from its first fragment`;
  return new BridgeError(205, reason, { segment: 'MSH', field: 14 });
}

/** The entries for a fragment's two pointers, which may be the same one. */
class Chains {
  private readonly changed = new Map<string, string>();

  private constructor(
    private readonly message: Message,
    private readonly stored: ReadonlyMap<string, Entry>,
  ) {}

  static async load(
    store: Store,
    message: Message,
    pointers: readonly (string | undefined)[],
  ): Promise<Chains> {
    const keys = pointers.flatMap((pointer) => (pointer ? [chainKey(message, pointer)] : []));
    return new Chains(message, await store.entries([...new Set(keys)]));
  }

  get(pointer: string | undefined): Chain | undefined {
    if (pointer === undefined) return undefined;
    const key = chainKey(this.message, pointer);
    const value = this.changed.get(key) ?? this.stored.get(key)?.value;
    return value === undefined ? undefined : (JSON.parse(value) as Chain);
  }

  set(pointer: string, chain: Chain): void {
    this.changed.set(chainKey(this.message, pointer), JSON.stringify(chain));
  }

  changes(): Entry[] {
    return Array.from(this.changed, ([key, value]) => {
      return { key, value, version: (this.stored.get(key)?.version ?? 0) + 1 };
    });
  }
}
