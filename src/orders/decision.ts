/** All that the ledger decides about one message. */
import type { Problem } from '../common/problem.js';
import type { OrderStatus } from './facts.js';
import type { Answer, Draft, Placement } from './placement.js';

/** A stored response or request whose status changes in a way that no draft will write. */
export interface Restatement {
  readonly id: string;
  readonly status: OrderStatus;
  /** The resource types that its order uses. It is stored under one of them. */
  readonly types: readonly string[];
}

/** Two partial orders have turned out to be one. */
export interface Merge {
  readonly absorbed: string;
  readonly survivor: string;
  /** Old id → new id of the resources that are folded into a twin and then deleted. */
  readonly moved: ReadonlyMap<string, string>;
  /** Resources that keep their ids, such as reports. Only their references change. */
  readonly kept: readonly string[];
  /** Old id → new id for references: `moved`, and the patient where the two orders had two. */
  readonly renamed: ReadonlyMap<string, string>;
  /** The resource types that the absorbed order used. */
  readonly types: readonly string[];
}

/** Apply `merges` first, then the drafts made from `placements`, then `restatements`. */
export interface Decision {
  /** One for each order of the message; undefined for one that is not applied, see `flags`. */
  readonly placements: readonly (Placement | undefined)[];
  /** One for each order of the message. */
  readonly answers: readonly Answer[];
  readonly restatements: readonly Restatement[];
  readonly merges: readonly Merge[];
  /** Why an order was not applied: someone has to look at the message. */
  readonly flags: readonly Problem[];
  readonly warnings: readonly Problem[];
  /** The entries to write, each under a key that was wanted. Read it after `remember`. */
  readonly entries: ReadonlyMap<string, string>;
  /** Notes the types of each order's resources, for later restatements and merges. */
  remember(drafts: Iterable<Pick<Draft, 'resource'>>): void;
}
