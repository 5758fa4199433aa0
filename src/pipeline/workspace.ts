import type { Problem, Warn } from '../common/problem.js';
import { toJson } from '../fhir/json.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import { mergeDraft } from '../ledger/merge.js';
import type { Draft } from '../ledger/placement.js';
import { packAhead, TextualContent } from '../store/packs.js';
import type { Content, ResourceWrite, Store } from '../store/store.js';

/** A new version of a resource, with the order under which its delivery is queued. */
export interface OrderWrite extends ResourceWrite {
  readonly orderId: string;
}

interface Slot {
  readonly type: string;
  readonly id: string;
  readonly storedVersion: number;
  readonly storedJson: string | undefined;
  /** As it stands now; undefined when there is no such resource. */
  content: Content | undefined;
  /** Whether `content` differs from what is stored. */
  changed: boolean;
  orderId: string | undefined;
}

class StoredContent extends TextualContent {
  constructor(readonly json: string) {
    super();
  }
}

const contentOf = (json: string | undefined): Content | undefined =>
  json === undefined ? undefined : new StoredContent(json);

export interface Named {
  readonly resourceType: string;
  readonly id: string;
}

/** Splits `Type/id`. */
export function namedBy(reference: string): Named {
  const [resourceType = '', id = ''] = reference.split('/');
  return { resourceType, id };
}

/** `Type/id`. */
export function referenceTo({ resourceType, id }: Named): string {
  return `${resourceType}/${id}`;
}

/** The resources that one message touches: as they are stored, and as it leaves them. */
export class Workspace {
  /** What merging the drafts has dropped. */
  readonly warnings: Problem[] = [];
  private readonly warn: Warn = (problem) => void this.warnings.push(problem);
  /** The resources by id. The ledger does not know their types, and two types may share an id. */
  private readonly slots = new Map<string, Slot[]>();

  constructor(
    private readonly store: Store,
    /** Ids that need not be looked up: those of an order that the store has never seen. */
    private readonly isNew: (id: string) => boolean,
    /** The ledger's id → `Type/id`, for resources that a FHIR client named. */
    private readonly aliases?: ReadonlyMap<string, string>,
  ) {}

  /** Fetches stored versions. A resource must be loaded before it is read or changed. */
  async load(names: readonly Named[]): Promise<void> {
    const wanted = names.filter((name) => !this.isNew(name.id) && !this.find(name));
    if (wanted.length === 0) return;
    const found = await this.store.resources(wanted.map(referenceTo));
    for (const name of wanted) {
      const stored = found.get(referenceTo(name));
      if (!this.find(name)) this.open(name, stored?.version, stored?.json);
    }
  }

  get(name: Named): IdentifiedResource | undefined {
    return this.find(name)?.content?.resource;
  }

  /** The stored version's number, 0 if there is none, and its text unless it is a deletion. */
  stored(name: Named): { version: number; json: string | undefined } {
    const slot = this.find(name);
    return { version: slot?.storedVersion ?? 0, json: slot?.storedJson };
  }

  /** Loads what the ledger knows by these ids. Each is stored under one of `types`. */
  loadIds(ids: readonly string[], types: readonly string[]): Promise<void> {
    return this.load(
      ids.flatMap((id) => {
        const alias = this.aliases?.get(id);
        return alias ? [namedBy(alias)] : types.map((resourceType) => ({ resourceType, id }));
      }),
    );
  }

  /** The loaded resource that the ledger knows by this id, whatever its type. */
  withId(id: string): IdentifiedResource | undefined {
    const alias = this.aliases?.get(id);
    if (alias !== undefined) return this.get(namedBy(alias));
    return this.slots.get(id)?.find((slot) => slot.content)?.content?.resource;
  }

  put(resource: IdentifiedResource, orderId: string, json = toJson(resource)): void {
    const slot = this.find(resource) ?? this.open(resource);
    slot.content = { resource, json };
    slot.changed = json !== slot.storedJson;
    slot.orderId ??= orderId;
  }

  merge(draft: Draft, orderId: string): void {
    const content = this.find(draft.resource)?.content;
    const json = toJson(draft.resource);
    // A new resource needs no merging, nor does one that repeats the stored text, as a doctor
    // usually does.
    if (content === undefined || content.json === json) this.put(draft.resource, orderId, json);
    else this.put(mergeDraft(content.resource, draft, this.warn), orderId);
  }

  remove(name: Named, orderId: string): void {
    const slot = this.find(name);
    if (slot === undefined) return;
    Object.assign(slot, { content: undefined, changed: slot.storedJson !== undefined, orderId });
  }

  /** Compresses these resources to save memory. Reading one again has to inflate it. */
  setAside(names: readonly Named[]): void {
    const slots = names.flatMap((name) => this.find(name) ?? []);
    for (const slot of slots) if (!slot.changed) slot.content = contentOf(slot.storedJson);
    const changed = slots.filter((slot) => slot.changed && slot.content);
    const contents = changed.flatMap((slot) => slot.content ?? []);
    const packed = packAhead(contents);
    changed.forEach((slot, index) => (slot.content = packed[index]));
  }

  /** A version for each resource whose text differs from the stored one. */
  writes(): OrderWrite[] {
    const writes: OrderWrite[] = [];
    for (const slots of this.slots.values()) {
      for (const { type, id, storedVersion, content, changed, orderId = '' } of slots) {
        if (changed) writes.push({ type, id, version: storedVersion + 1, content, orderId });
      }
    }
    return writes;
  }

  private find({ resourceType, id }: Named): Slot | undefined {
    return this.slots.get(id)?.find((slot) => slot.type === resourceType);
  }

  private open({ resourceType: type, id }: Named, storedVersion = 0, storedJson?: string): Slot {
    const slot = {
      type,
      id,
      storedVersion,
      storedJson,
      content: contentOf(storedJson),
      changed: false,
      orderId: undefined,
    };
    const others = this.slots.get(id);
    if (others) others.push(slot);
    else this.slots.set(id, [slot]);
    return slot;
  }
}
