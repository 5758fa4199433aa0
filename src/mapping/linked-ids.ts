/** The ids of resources that the ledger does not place. They are stored, so this never changes. */
import { digest } from '../common/digest.js';
import type { Placement } from '../ledger/placement.js';
import type { ResourceTable } from './plan.js';

/** What identifies a resource, by its table. */
export interface Identity {
  /** The text of each part of the table's `id`. */
  readonly key: readonly string[];
  /** The authority that makes the identifier global, if there is one. */
  readonly universal: string | undefined;
  /** What stands for a missing identifier; undefined if the resource says nothing. */
  readonly content: () => string | undefined;
}

type Owners = Pick<Placement, 'order' | 'patient' | 'scope'>;

/** The id of a doctor, a visit, a specimen or the like. */
export function linkedId(
  { shape, within }: ResourceTable,
  owners: Owners,
  { key, universal, content }: Identity,
): string | undefined {
  const type = shape.type.name;
  const { patient, scope: facility } = owners;
  const [value = ''] = key;
  if (value === '') {
    const text = content();
    if (text === undefined) return undefined;
    return within === 'facility' ? digest(20, type, facility, text) : childId(owners, type, text);
  }
  if (within === 'facility') {
    return universal ? digest(20, type, universal, value) : digest(20, type, facility, ...key);
  }
  if (within === 'patient' && patient) return `${patient.id}-${digest(15, type, ...key)}`;
  return childId(owners, type, ...key);
}

/** The id of an answer to an order-entry question, by its group and its key in that group. */
export function answerId(owners: Owners, group: string, key: string): string {
  return childId(owners, 'answer', group, key);
}

/** The id of something that belongs to one order. */
export function childId({ order }: Pick<Owners, 'order'>, ...key: readonly string[]): string {
  return `${order.id}-${digest(15, ...key)}`;
}
